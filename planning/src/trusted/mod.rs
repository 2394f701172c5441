//! How many trusted participants a city needs.
