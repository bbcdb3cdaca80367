//! Anonymous objects keep their identity.
