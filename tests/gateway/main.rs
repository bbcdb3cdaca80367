//! Tests of the real binary over real HTTP, on SQLite and on Postgres. They are one test binary, so
//! linking stays quick and one Postgres server serves them all.

#[macro_use]
mod harness;
mod rdf_patch;

mod access;
mod base;
mod branches;
mod changes;
mod cli;
mod clients;
mod commits;
mod contexts;
mod description;
mod dump;
mod edges;
mod erasure;
mod exchange;
mod faults;
mod feed;
mod frames;
mod identity;
mod ignored;
mod input;
mod jobs;
mod keys;
mod large;
mod layers;
mod limits;
mod load;
mod merged_parts;
mod merges;
mod model;
mod modes;
mod organisation;
mod pages;
mod parts;
mod plain_json;
mod prefixes;
mod public;
mod random;
mod reading;
mod released;
mod renames;
mod reviews;
mod scenarios;
mod shapes;
mod sparql;
mod storage;
mod suggestions;
mod syntaxes;
mod tables;
mod traces;
mod warnings;
mod webhooks;
