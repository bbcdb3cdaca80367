//! What a write warns of, and when it does not.
