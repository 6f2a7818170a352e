//! What the tests share.

// Each test file uses only some of it.
#![allow(dead_code)]

pub mod random;
pub mod vectors;
