-- SHACL shapes. No commit's id covers any of this.

-- The hash of the shapes in force, so that a commit need not look for any.
ALTER TABLE dataset ADD COLUMN shapes BYTEA;

-- Each document that a dataset has had as its shapes, as canonical N-Quads. `hash` is their SHA-256.
CREATE TABLE shapes (
    ds         BIGINT NOT NULL,
    hash       BYTEA NOT NULL,
    statements TEXT NOT NULL,
    prefixes   TEXT NOT NULL,
    PRIMARY KEY (ds, hash)
);

-- The shapes are in force for the commits after `time`, up to the next row. `hash` is null where they were deleted.
CREATE TABLE shapes_change (
    ds    BIGINT NOT NULL,
    time  BIGINT NOT NULL,
    hash  BYTEA,
    agent TEXT NOT NULL,
    PRIMARY KEY (ds, time)
) /* clustered */;
