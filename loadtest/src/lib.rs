//! Simulated cities, scoring, paper reproductions and load generation.

pub mod city;
pub mod demo;
pub mod load;
pub mod reproduce;
pub mod score;
