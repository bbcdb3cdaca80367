-- Rules, hidden properties, conversations, revisions and webhooks. No hash covers any of this.

-- `hide` is a JSON list of properties. It is null until the share first hides one, and from then on the partner
-- knows versions only by the table `alias`. `secret` keys the hashes that the partner gets in the place of ours.
-- `sync_interval` is in seconds. `named_under` is the source hash of the frame that the names in the rules were
-- last expanded with. `contact` is JSON: what is known of the partner's side.
ALTER TABLE share ADD COLUMN hide TEXT;
ALTER TABLE share ADD COLUMN secret BYTEA;
ALTER TABLE share ADD COLUMN sets_aside BIGINT;
ALTER TABLE share ADD COLUMN sync_interval BIGINT;
ALTER TABLE share ADD COLUMN named_under BYTEA;
ALTER TABLE share ADD COLUMN contact TEXT;

-- For a version that came in a bundle, the last cursor of that bundle.
ALTER TABLE shared_version ADD COLUMN came BIGINT;

-- `partner` sent the commit's changes. A delivery's draft starts empty, so it creates its objects:
-- `revised` counts those of them that the branch has already.
ALTER TABLE commits ADD COLUMN partner TEXT;
ALTER TABLE commits ADD COLUMN revised BIGINT;

-- JSON: who made a tag, when, and what for.
ALTER TABLE ref ADD COLUMN annotation TEXT;

-- How many webhooks the dataset has, so that a commit need not look for any.
ALTER TABLE dataset ADD COLUMN webhooks BIGINT;

-- A share that hides properties shows a stored version as the version `shown_*`, from the cursor `since` on.
-- Versions that differ only in hidden values are shown as one. `predecessors` are shown versions too.
-- `unreached` is a JSON list of the nodes of an anonymous object that only hidden properties point at.
CREATE TABLE alias (
    ds           BIGINT NOT NULL,
    share        BIGINT NOT NULL,
    object       BIGINT NOT NULL,
    time         BIGINT NOT NULL,
    hash         BYTEA NOT NULL,
    shown_time   BIGINT NOT NULL,
    shown_hash   BYTEA NOT NULL,
    since        BIGINT NOT NULL,
    predecessors BYTEA NOT NULL,
    unreached    TEXT,
    PRIMARY KEY (ds, share, object, time, hash, shown_time, shown_hash)
) /* clustered */;

-- The IRI of an anonymous object is a hash of its first statements. If those have a hidden value, the partner knows
-- the object by another IRI. Each pair has a row in both directions, and an IRI that stays has a row with itself.
CREATE TABLE pseudonym (
    ds    BIGINT NOT NULL,
    share BIGINT NOT NULL,
    name  BYTEA NOT NULL,
    other TEXT NOT NULL,
    PRIMARY KEY (ds, share, name)
) /* clustered */;

-- Each step of a share's cursor, from `first` to `position`. `digest` covers all that the share has had to tell up
-- to there. A partner that confirms anything else has seen what this database has lost. `changed` is the time of
-- the first change that the step tells of, if it has versions.
CREATE TABLE handover (
    ds       BIGINT NOT NULL,
    share    BIGINT NOT NULL,
    position BIGINT NOT NULL,
    first    BIGINT NOT NULL,
    digest   BYTEA NOT NULL,
    changed  BIGINT,
    PRIMARY KEY (ds, share, position)
) /* clustered */;

-- What goes to and comes from a partner beside versions and notices, at the sender's cursor. `body` is JSON.
-- A comment has the `review` that it belongs to here, if there is one.
CREATE TABLE memo (
    ds         BIGINT NOT NULL,
    share      BIGINT NOT NULL,
    is_inbound BIGINT NOT NULL,
    position   BIGINT NOT NULL,
    kind       TEXT NOT NULL,
    review     BIGINT,
    body       TEXT NOT NULL,
    PRIMARY KEY (ds, share, is_inbound, position)
);
-- The comments of a share, and the parts of its revisions.
CREATE INDEX memo_by_kind ON memo (share, kind, position);

-- What has become of each bundle or upload that brought changes, as JSON. `position` is the sender's cursor, or the
-- time of an upload. `review` is ours, for one that came in. `is_settled`: all of it was published.
CREATE TABLE delivery (
    ds         BIGINT NOT NULL,
    share      BIGINT NOT NULL,
    is_inbound BIGINT NOT NULL,
    position   BIGINT NOT NULL,
    review     BIGINT,
    is_settled BIGINT NOT NULL,
    body       TEXT NOT NULL,
    PRIMARY KEY (ds, share, is_inbound, position)
);
-- The deliveries of a review, and those that need attention.
CREATE INDEX delivery_by_review ON delivery (review, share);
CREATE INDEX delivery_by_state ON delivery (share, is_inbound, is_settled, position);

-- The objects that a partner has sent and the share has not accepted. `key` is the SHA-256 of the IRI.
-- One that `is_deferred` came in a page, and is asked for again after the last page.
CREATE TABLE set_aside (
    ds          BIGINT NOT NULL,
    share       BIGINT NOT NULL,
    key         BYTEA NOT NULL,
    object      TEXT NOT NULL,
    is_deferred BIGINT NOT NULL,
    PRIMARY KEY (ds, share, key)
);

-- Tags that were issued to a share's partner, or by it. `body` is JSON: the signed statement, and its state.
-- One that we issued has the commit `head`, and its versions are the rows of `member` whose share is `roster`.
CREATE TABLE issue (
    ds         BIGINT NOT NULL,
    share      BIGINT NOT NULL,
    is_inbound BIGINT NOT NULL,
    name       TEXT NOT NULL,
    position   BIGINT NOT NULL,
    head       BIGINT,
    roster     BIGINT,
    body       TEXT NOT NULL,
    PRIMARY KEY (ds, share, is_inbound, name)
);

-- When a share with an interval is synced next. A gateway claims a sync by moving `due` on.
CREATE TABLE sync_schedule (
    ds    BIGINT NOT NULL,
    share BIGINT NOT NULL,
    due   BIGINT NOT NULL,
    PRIMARY KEY (ds, share)
) /* clustered */;

-- `events` is a JSON list. `delivered` is when the URL last took a message.
CREATE TABLE webhook (
    ds        BIGINT NOT NULL,
    name      TEXT NOT NULL,
    url       TEXT NOT NULL,
    events    TEXT NOT NULL,
    secret    BYTEA NOT NULL,
    delivered BIGINT,
    PRIMARY KEY (ds, name)
);

-- The messages that a webhook has not taken yet. A gateway claims one by moving `due` on, which is null once the
-- attempts are used up. `failure` is why the last attempt failed, at the time `tried`.
CREATE TABLE webhook_message (
    ds       BIGINT NOT NULL,
    webhook  TEXT NOT NULL,
    id       TEXT NOT NULL,
    created  BIGINT NOT NULL,
    event    TEXT NOT NULL,
    body     TEXT NOT NULL,
    attempts BIGINT NOT NULL,
    due      BIGINT,
    tried    BIGINT,
    failure  TEXT,
    PRIMARY KEY (ds, webhook, id)
);
CREATE INDEX webhook_message_by_due ON webhook_message (due);
