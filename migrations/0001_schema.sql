-- One schema for Postgres and SQLite. For SQLite, the comment "clustered" becomes WITHOUT ROWID.
-- Times are microseconds since 1970. Commit times rise strictly within a dataset, so a time also
-- names a commit. Flags are 0 or 1. A table that has `ds` belongs to that dataset alone.

-- `dataset`, `share`: the last number given out. `contexts`: rises when an admin pins, so that gateways drop their caches.
CREATE TABLE counter (
    name  TEXT PRIMARY KEY,
    value BIGINT NOT NULL
);
INSERT INTO counter VALUES ('dataset', 0), ('share', 0), ('contexts', 0);

-- Bearer tokens, found by the SHA-256 of the secret. `datasets` is names with spaces between, or null for all.
-- A token that has a `share` sees its dataset only through that.
CREATE TABLE token (
    hash     BYTEA PRIMARY KEY,
    id       TEXT NOT NULL UNIQUE,
    agent    TEXT NOT NULL,
    role     TEXT NOT NULL,
    datasets TEXT,
    share    BIGINT,
    label    TEXT,
    created  BIGINT NOT NULL
);

-- Who is signed in to the pages, found by the SHA-256 of the cookie's secret. `token` is a token's `hash`,
-- or null for the built-in admin. A dump leaves these out.
CREATE TABLE sign_in (
    hash    BYTEA PRIMARY KEY,
    token   BYTEA,
    expires BIGINT NOT NULL
);

-- Pinned remote contexts, found by the SHA-256 of the URL. `location` is the URL after redirects.
CREATE TABLE context (
    key      BYTEA PRIMARY KEY,
    url      TEXT NOT NULL,
    location TEXT NOT NULL,
    hash     BYTEA NOT NULL,
    pinned   BIGINT NOT NULL,
    document TEXT NOT NULL
);

-- `frame_*` is the frame until the first commit of a branch. `identifying` is JSON: the functional and
-- inverse-functional properties. New contents are compressed with `dictionary`.
CREATE TABLE dataset (
    name         TEXT PRIMARY KEY,
    ds           BIGINT NOT NULL UNIQUE,
    created      BIGINT NOT NULL,
    base_iri     TEXT,
    is_strict    BIGINT NOT NULL,
    mentions     TEXT,
    graphs       TEXT NOT NULL,
    identifying  TEXT,
    frame_hash   BYTEA,
    frame_source BYTEA,
    last_time    BIGINT NOT NULL,
    last_object  BIGINT NOT NULL,
    dictionary   BIGINT
);

-- Frames as they were sent and as they expanded then, so that a new pin cannot change a split.
CREATE TABLE frame (
    ds          BIGINT NOT NULL,
    hash        BYTEA NOT NULL,
    source_hash BYTEA NOT NULL,
    source      TEXT NOT NULL,
    expanded    TEXT NOT NULL,
    PRIMARY KEY (ds, hash, source_hash)
);

-- The commits of one branch or draft. `ancestry` lists the lines below it, each up to a time.
-- A line outlives its branch.
CREATE TABLE line (
    ds       BIGINT NOT NULL,
    line     BIGINT NOT NULL,
    ancestry BYTEA NOT NULL,
    PRIMARY KEY (ds, line)
) /* clustered */;

-- Branches, which write to a line, and tags, which have none. `head` is a commit, or null before the first.
CREATE TABLE ref (
    ds        BIGINT NOT NULL,
    name      TEXT NOT NULL,
    line      BIGINT,
    head      BIGINT,
    protected BIGINT NOT NULL,
    PRIMARY KEY (ds, name)
) /* clustered */;

-- Each commit with its speech act. `entries` lists its objects, versions and propositions. A revert
-- undoes the commits after `undone_base`, up to and with `undone_last`. `metadata` is canonical N-Quads.
CREATE TABLE commits (
    ds           BIGINT NOT NULL,
    time         BIGINT NOT NULL,
    id           BYTEA NOT NULL,
    line         BIGINT NOT NULL,
    review       BIGINT,
    parent       BYTEA,
    merged       BYTEA,
    undone_base  BYTEA,
    undone_last  BYTEA,
    frame_hash   BYTEA NOT NULL,
    frame_source BYTEA NOT NULL,
    committer    TEXT NOT NULL,
    message      TEXT NOT NULL,
    manifest     BYTEA NOT NULL,
    act_id       BYTEA NOT NULL,
    act_time     BIGINT NOT NULL,
    speaker      TEXT,
    data_source  TEXT,
    metadata     TEXT,
    created      BIGINT NOT NULL,
    updated      BIGINT NOT NULL,
    deleted      BIGINT NOT NULL,
    entries      BYTEA NOT NULL,
    PRIMARY KEY (ds, time)
);
-- These lead with another column than the primary key, so that no planner takes one for another.
CREATE UNIQUE INDEX commit_by_id ON commits (id, ds);
CREATE INDEX commit_by_act ON commits (act_id, ds);
-- The log, and the commit of a branch at a time.
CREATE INDEX commit_by_line ON commits (line, ds, time);

-- Numbers the objects. `key` is the IRI; a long one is in `long_iri`, and its key is its start and its SHA-256.
CREATE TABLE object (
    ds       BIGINT NOT NULL,
    key      BYTEA NOT NULL,
    id       BIGINT NOT NULL,
    long_iri TEXT,
    PRIMARY KEY (ds, key)
) /* clustered */;
CREATE UNIQUE INDEX object_by_id ON object (id, ds);

-- Raw zstd dictionaries, made of the frames' vocabularies. `key` is the first 8 bytes of the text's SHA-256.
CREATE TABLE dictionary (
    ds   BIGINT NOT NULL,
    key  BIGINT NOT NULL,
    text TEXT NOT NULL,
    PRIMARY KEY (ds, key)
);

-- Canonical N-Quads in zstd, by proposition id, for versions and propositions alike. A line leaves out
-- its subject if it is that of the line before. Erasure nulls `bytes`. `review` is set while only drafts
-- have the statements.
CREATE TABLE content (
    ds         BIGINT NOT NULL,
    dictionary BIGINT NOT NULL,
    review     BIGINT,
    id         BYTEA NOT NULL,
    bytes      BYTEA,
    PRIMARY KEY (ds, id)
);

-- Every version, on whatever branch. Erasure nulls `pins`. `review` is set until it is published.
-- `arrival` orders an object's versions by this gateway's clock, and is `time` for one that was made
-- here. One that came from a `partner` has the commit that `received` it, and the key that signed it.
CREATE TABLE version (
    ds           BIGINT NOT NULL,
    object       BIGINT NOT NULL,
    time         BIGINT NOT NULL,
    hash         BYTEA NOT NULL,
    review       BIGINT,
    predecessors BYTEA NOT NULL,
    pins         BYTEA,
    arrival      BIGINT NOT NULL,
    received     BIGINT,
    partner      TEXT,
    sender       TEXT,
    speaker      TEXT,
    PRIMARY KEY (ds, object, time, hash)
) /* clustered */;
-- An object's history.
CREATE INDEX version_by_arrival ON version (object, ds, arrival);

-- The version that an object has on a line from a commit on. Rows are only added: a read takes the
-- newest at or before its commit, and failing that looks at the line below.
CREATE TABLE state (
    ds           BIGINT NOT NULL,
    line         BIGINT NOT NULL,
    object       BIGINT NOT NULL,
    time         BIGINT NOT NULL,
    version_time BIGINT NOT NULL,
    hash         BYTEA NOT NULL,
    since        BIGINT NOT NULL,
    regrouped    BIGINT NOT NULL,
    PRIMARY KEY (ds, line, object, time)
) /* clustered */;

-- The objects that ever had a type, link or part: bit n of `bits` is the object 64 * `bucket` + n.
-- Every use checks the content.
CREATE TABLE posting (
    ds     BIGINT NOT NULL,
    key    BIGINT NOT NULL,
    bucket BIGINT NOT NULL,
    bits   BIGINT NOT NULL,
    PRIMARY KEY (ds, key, bucket)
) /* clustered */;

-- A merge or a delivery (the commit at `time`) found that one version counts as an ancestor of another.
CREATE TABLE absorption (
    ds            BIGINT NOT NULL,
    object        BIGINT NOT NULL,
    time          BIGINT NOT NULL,
    line          BIGINT NOT NULL,
    winner_time   BIGINT NOT NULL,
    winner_hash   BYTEA NOT NULL,
    absorbed_time BIGINT NOT NULL,
    absorbed_hash BYTEA NOT NULL,
    PRIMARY KEY (ds, object, time, winner_time, winner_hash, absorbed_time, absorbed_hash)
) /* clustered */;

-- Who erased a version, when and why. `pins_digest` keeps its commits' manifests verifiable.
CREATE TABLE erasure (
    ds          BIGINT NOT NULL,
    object      BIGINT NOT NULL,
    time        BIGINT NOT NULL,
    hash        BYTEA NOT NULL,
    pins_digest BYTEA NOT NULL,
    erased      BIGINT NOT NULL,
    agent       TEXT NOT NULL,
    reason      TEXT NOT NULL,
    PRIMARY KEY (ds, object, time, hash)
);

-- A draft for `branch`: the commits of `line`, from the commit `fork` to the commit `head`.
-- `share` is set if a partner sent it.
CREATE TABLE review (
    ds        BIGINT NOT NULL,
    id        BIGINT NOT NULL,
    status    TEXT NOT NULL,
    branch    TEXT NOT NULL,
    line      BIGINT NOT NULL,
    fork      BIGINT,
    head      BIGINT NOT NULL,
    author    TEXT NOT NULL,
    title     TEXT NOT NULL,
    opened    BIGINT NOT NULL,
    closed_by TEXT,
    closed    BIGINT,
    reason    TEXT,
    share     BIGINT,
    PRIMARY KEY (ds, id)
);

-- The comments on a review, numbered in order.
CREATE TABLE comment (
    ds     BIGINT NOT NULL,
    review BIGINT NOT NULL,
    n      BIGINT NOT NULL,
    author TEXT NOT NULL,
    time   BIGINT NOT NULL,
    object TEXT,
    body   TEXT NOT NULL,
    PRIMARY KEY (ds, review, n)
);

-- The gateway's Ed25519 keys. The last one signs, and only it keeps its `seed`. Bundles may name any.
CREATE TABLE identity (
    n       BIGINT PRIMARY KEY,
    did     TEXT NOT NULL,
    seed    BYTEA,
    created BIGINT NOT NULL
);

-- `token` is what this gateway presents at `url`, and `certificate` (PEM) is what it trusts there.
CREATE TABLE partner (
    name        TEXT PRIMARY KEY,
    did         TEXT UNIQUE,
    url         TEXT,
    token       TEXT,
    certificate TEXT
);

-- `id` is unique among all datasets, and `sends` and `accepts` are JSON. `remote_*` name the partner's
-- share. `seen` is the commit that the tables below are up to date with. Of our cursors, `latest` is the
-- last, `issued` the last that left this gateway, and `acknowledged` the last that the partner has
-- confirmed. `received` is a cursor of theirs.
CREATE TABLE share (
    ds             BIGINT NOT NULL,
    name           TEXT NOT NULL,
    id             BIGINT NOT NULL,
    partner        TEXT NOT NULL,
    branch         TEXT NOT NULL,
    sends          TEXT NOT NULL,
    accepts        TEXT NOT NULL,
    review         BIGINT NOT NULL,
    remote_dataset TEXT,
    remote_share   TEXT,
    token          TEXT,
    seen           BIGINT,
    latest         BIGINT NOT NULL,
    issued         BIGINT NOT NULL,
    acknowledged   BIGINT NOT NULL,
    received       BIGINT NOT NULL,
    synced         BIGINT,
    failure        TEXT,
    PRIMARY KEY (ds, name)
);

-- The objects in a share since the cursor `entered`, and those that were deleted while in it.
-- `reaches` lists why: -1 for fitting `sends`, -2 as an anonymous object that is pointed into, or the
-- number of a pattern of the frame that embeds it.
CREATE TABLE member (
    ds           BIGINT NOT NULL,
    share        BIGINT NOT NULL,
    object       BIGINT NOT NULL,
    version_time BIGINT NOT NULL,
    hash         BYTEA NOT NULL,
    entered      BIGINT NOT NULL,
    reaches      BYTEA NOT NULL,
    PRIMARY KEY (ds, share, object)
) /* clustered */;

-- A member, for one of its reaches, takes another object along.
CREATE TABLE embed (
    ds           BIGINT NOT NULL,
    share        BIGINT NOT NULL,
    source       BIGINT NOT NULL,
    source_reach BIGINT NOT NULL,
    target       BIGINT NOT NULL,
    target_reach BIGINT NOT NULL,
    PRIMARY KEY (ds, share, source, source_reach, target, target_reach)
) /* clustered */;
-- Whether anything still takes an object along.
CREATE INDEX embed_by_target ON embed (target, share, target_reach, source_reach);

-- A link that the partner made to an object that it was never shown. It takes nothing along.
CREATE TABLE barred_link (
    ds     BIGINT NOT NULL,
    share  BIGINT NOT NULL,
    source BIGINT NOT NULL,
    target BIGINT NOT NULL,
    PRIMARY KEY (ds, share, source, target)
) /* clustered */;

-- The versions that a share's partner may hold, since the cursor `added`. One that is `queued` is in every
-- bundle that covers that cursor. `is_sure`: it has it or will get it. `is_theirs`: it sent it.
CREATE TABLE shared_version (
    ds        BIGINT NOT NULL,
    share     BIGINT NOT NULL,
    object    BIGINT NOT NULL,
    time      BIGINT NOT NULL,
    hash      BYTEA NOT NULL,
    added     BIGINT NOT NULL,
    queued    BIGINT,
    is_sure   BIGINT NOT NULL,
    is_theirs BIGINT NOT NULL,
    PRIMARY KEY (ds, share, object, time, hash)
) /* clustered */;
-- A bundle.
CREATE INDEX shared_version_by_cursor ON shared_version (share, queued);

-- Withdrawals, verdicts and erasures, to and from a share's partner, at the sender's cursor. `body` is JSON.
CREATE TABLE notice (
    ds         BIGINT NOT NULL,
    share      BIGINT NOT NULL,
    is_inbound BIGINT NOT NULL,
    position   BIGINT NOT NULL,
    is_erasure BIGINT NOT NULL,
    body       TEXT NOT NULL,
    PRIMARY KEY (ds, share, is_inbound, position)
);
