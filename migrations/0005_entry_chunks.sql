-- A large commit's entries, a few thousand changes at a time, in the order of their objects' IRIs. `n` orders the
-- chunks of the commit at `time`, and the commit's own `entries` follow the last of them. `last_object` is the object
-- of a chunk's last change, by which a reader finds the one chunk that can have a given object.
CREATE TABLE entry_chunk (
    ds          BIGINT NOT NULL,
    time        BIGINT NOT NULL,
    n           BIGINT NOT NULL,
    last_object BIGINT NOT NULL,
    entries     BYTEA NOT NULL,
    PRIMARY KEY (ds, time, n)
);

-- Erasure: what senders sent of an object, on whatever trail.
CREATE INDEX sighting_with_statements ON sighting (object, ds) WHERE sent IS NOT NULL;
