//! Writes that a job can leave running.
