//! Location exposure: how exactly the network can place a device.
