//! What runs on the device: preparing evidence, polling neighbours and publishing.
