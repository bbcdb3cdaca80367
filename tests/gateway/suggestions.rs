//! From a model to a frame.
