//! Keys give blank nodes their IRIs.
