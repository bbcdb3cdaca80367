-- What the gateway remembers for senders, so that they need not. No hash covers these tables.

-- One step of a trail, which is what a sender has seen beyond its base. `nextBasedOn` names the step by its `id`.
-- A step never changes: a sender that goes on from an earlier step starts a trail, whose `ancestry` lists the trails
-- below it, each up to a step. `review` is the last draft that the trail has led through.
CREATE TABLE trail (
    ds       BIGINT NOT NULL,
    trail    BIGINT NOT NULL,
    step     BIGINT NOT NULL,
    id       BYTEA NOT NULL,
    ancestry BYTEA NOT NULL,
    agent    TEXT NOT NULL,
    share    BIGINT,
    review   BIGINT,
    PRIMARY KEY (ds, trail, step)
);
CREATE UNIQUE INDEX trail_by_id ON trail (id, ds);

-- The state in which a trail's sender has seen an object, from a step on; null for an absent object. If its write was
-- merged with somebody else's, it knows only what it sent: `sent` is canonical N-Quads, which erasure nulls.
-- `parked` is the hash of what it sent, if that went to a review.
CREATE TABLE sighting (
    ds           BIGINT NOT NULL,
    trail        BIGINT NOT NULL,
    object       BIGINT NOT NULL,
    step         BIGINT NOT NULL,
    version_time BIGINT,
    hash         BYTEA,
    time         BIGINT,
    since        BIGINT,
    regrouped    BIGINT,
    sent_hash    BYTEA,
    sent         TEXT,
    parked       BYTEA,
    PRIMARY KEY (ds, trail, object, step)
);

-- The `nextBasedOn` of the last upload of a file that carries its base, to a branch (`review` is 0) or a draft.
-- `key` is the SHA-256 of the file's mark, the agent and the branch. `n` orders the rows of one key.
CREATE TABLE file_base (
    ds       BIGINT NOT NULL,
    key      BYTEA NOT NULL,
    review   BIGINT NOT NULL,
    n        BIGINT NOT NULL,
    based_on TEXT NOT NULL,
    PRIMARY KEY (ds, key, review)
);

-- What a sender has put into a review already: a request with an idempotency key, or an object in conflict. `key` is
-- the SHA-256 of the sender and that key or object, and `hash` is of what was sent. A request has its `answer` as JSON.
CREATE TABLE submission (
    ds     BIGINT NOT NULL,
    key    BYTEA NOT NULL,
    review BIGINT NOT NULL,
    hash   BYTEA NOT NULL,
    answer TEXT,
    PRIMARY KEY (ds, key)
);
