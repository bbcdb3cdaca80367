-- What lists need to know of the objects, so that no list has to read their statements. No hash covers it.

-- A summary of each `state` row that the commit at `time` added to `line`, about a thousand to a row. The last
-- four columns are packed: `objects` has their numbers and types, `names` their IRIs and labels, and `nodes` and
-- `links` short hashes of what they hold and point at. Erasure rewrites the row. `highest` is the highest object
-- number, and `part` is minus the lowest, so that a scan from the newest commit back meets its first objects first.
CREATE TABLE summary (
    ds      BIGINT NOT NULL,
    line    BIGINT NOT NULL,
    time    BIGINT NOT NULL,
    part    BIGINT NOT NULL,
    highest BIGINT NOT NULL,
    objects BYTEA NOT NULL,
    names   BYTEA NOT NULL,
    nodes   BYTEA NOT NULL,
    links   BYTEA NOT NULL,
    PRIMARY KEY (ds, line, time, part)
);

-- Every commit up to this time has its summaries. It is `last_time`, unless an earlier release has written.
ALTER TABLE dataset ADD COLUMN summarized BIGINT;

-- An object's states on all lines but that of `main`, so that a read need not ask each line below a deep branch.
CREATE INDEX state_off_main ON state (object, ds, time) WHERE line > 1;
