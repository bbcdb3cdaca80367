//! What is in a share, and which versions its partner holds or is to get.

use foldhash::HashMap;

use crate::{
    exchange::Cursor,
    object::VersionId,
    store::{
        DatasetSession, ObjectId, ObjectSet, Reach, Result, ShareId,
        history::codec,
        sql::value::{Row, values},
    },
};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Member {
    /// A deletion, if the object was deleted while it was in the share.
    pub version: VersionId,
    pub entered: Cursor,
    /// Sorted.
    pub reaches: Vec<Reach>,
}

/// A version that the partner may hold. The table `shared_version` in `migrations/` says what each field means.
#[derive(Clone, Copy, Debug)]
pub struct SharedVersion {
    pub object: ObjectId,
    pub version: VersionId,
    pub added: Cursor,
    pub queued: Option<Cursor>,
    pub is_sure: bool,
    pub is_theirs: bool,
    pub came: Option<Cursor>,
}

const MEMBER: &str = "object, version_time, hash, entered, reaches";
const SHARED: &str = "object, time, hash, added, queued, is_sure, is_theirs, came";

fn member(row: &mut Row) -> Result<(ObjectId, Member)> {
    let (object, version, entered) = (row.get()?, row.version()?, row.get()?);
    Ok((object, Member { version, entered, reaches: codec::decode_reaches(&row.get::<Vec<u8>>()?)? }))
}

fn shared(row: &mut Row) -> Result<SharedVersion> {
    Ok(SharedVersion {
        object: row.get()?,
        version: row.version()?,
        added: row.get()?,
        queued: row.get()?,
        is_sure: row.get()?,
        is_theirs: row.get()?,
        came: row.get()?,
    })
}

impl Member {
    pub fn is_live(&self) -> bool {
        !self.version.is_deletion()
    }
}

impl DatasetSession {
    /// The rows of a share's `table` whose `column` is one of the objects.
    pub(in crate::store) fn rows_of<T>(
        &mut self,
        share: ShareId,
        [table, column, columns]: [&str; 3],
        objects: impl IntoIterator<Item = ObjectId>,
        read: fn(&mut Row) -> Result<T>,
    ) -> Result<Vec<T>> {
        let sql = format!(
            "SELECT {columns} FROM {{keys}} {{seek {table} x: x.ds = $1 AND x.share = $2 AND x.{column} = k.a}}"
        );
        self.session.keyed(&sql, &values![self.ds(), share], distinct(objects).map(|id| values![id]), read)
    }

    pub(in crate::store) fn delete_rows_of(
        &mut self,
        share: ShareId,
        [table, column]: [&str; 2],
        objects: impl IntoIterator<Item = ObjectId>,
    ) -> Result<()> {
        let sql = format!("DELETE FROM {table} WHERE ds = $1 AND share = $2 AND {column} {{in}}");
        self.session
            .keyed(&sql, &values![self.ds(), share], distinct(objects).map(|id| values![id]), |_| Ok(()))
            .map(drop)
    }

    pub fn members(
        &mut self,
        share: ShareId,
        objects: impl IntoIterator<Item = ObjectId>,
    ) -> Result<HashMap<ObjectId, Member>> {
        Ok(self.rows_of(share, ["member", "object", MEMBER], objects, member)?.into_iter().collect())
    }

    /// The next members, in the order of their numbers.
    pub fn members_after(
        &mut self,
        share: ShareId,
        after: ObjectId,
        limit: usize,
    ) -> Result<Vec<(ObjectId, Member)>> {
        let sql = format!(
            "SELECT {MEMBER} FROM member WHERE ds = $1 AND share = $2 AND object > $3 ORDER BY object LIMIT $4"
        );
        self.session.all(&sql, &values![self.ds(), share, after, limit], member)
    }

    /// Saves the members. `are_new` promises that none is stored yet, which allows a quicker insert.
    pub fn save_members(
        &mut self,
        share: ShareId,
        members: &[(ObjectId, Member)],
        are_new: bool,
    ) -> Result<()> {
        let ds = self.ds();
        let rows = members.iter().map(|(object, Member { version, entered, reaches })| {
            values![ds, share, *object, version.time, version.hash, *entered, codec::encode_reaches(reaches)]
        });
        let conflict = "ON CONFLICT (ds, share, object) DO UPDATE SET version_time = excluded.version_time,
            hash = excluded.hash, entered = excluded.entered, reaches = excluded.reaches";
        self.session.insert(
            &format!("member (ds, share, {MEMBER})"),
            if are_new { "" } else { conflict },
            rows,
        )
    }

    /// Takes the objects out of the share, with all their shared versions.
    pub fn forget_members(&mut self, share: ShareId, objects: &[ObjectId]) -> Result<()> {
        self.delete_rows_of(share, ["member", "object"], objects.iter().copied())?;
        self.delete_rows_of(share, ["shared_version", "object"], objects.iter().copied())
    }

    pub fn shared_versions(
        &mut self,
        share: ShareId,
        objects: impl IntoIterator<Item = ObjectId>,
    ) -> Result<Vec<SharedVersion>> {
        self.rows_of(share, ["shared_version", "object", SHARED], objects, shared)
    }

    /// The objects that have a version queued after `since` and no later than `until`.
    pub fn queued_between(&mut self, share: ShareId, since: Cursor, until: Cursor) -> Result<ObjectSet> {
        let sql = "SELECT object FROM shared_version WHERE share = $1 AND queued > $2 AND queued <= $3";
        let mut objects = ObjectSet::default();
        self.session
            .each_for(sql, &values![share, since, until], |row| row.get().map(|id| _ = objects.insert(id)))?;
        Ok(objects)
    }

    /// The cursors of the first `limit` versions that are queued after `since`.
    pub fn queued_cursors(&mut self, share: ShareId, since: Cursor, limit: usize) -> Result<Vec<Cursor>> {
        let sql =
            "SELECT queued FROM shared_version WHERE share = $1 AND queued > $2 ORDER BY queued LIMIT $3";
        self.session.all(sql, &values![share, since, limit], Row::get)
    }

    /// Moves every version that is queued after `since` to the cursor `to`.
    pub fn requeue_since(&mut self, share: ShareId, since: Cursor, to: Cursor) -> Result<()> {
        let sql = "UPDATE shared_version SET queued = $3 WHERE share = $1 AND queued > $2";
        self.session.execute(sql, &values![share, since, to])
    }

    /// Queues at `to` the versions that came in the partner's bundles after `since`, which is a cursor of the
    /// partner's.
    pub fn queue_theirs(&mut self, share: ShareId, since: Cursor, to: Cursor) -> Result<()> {
        let sql = "UPDATE shared_version SET queued = $4
            WHERE ds = $1 AND share = $2 AND is_sure = 1 AND (came > $3 OR (came IS NULL AND is_theirs = 1))";
        self.session.execute(sql, &values![self.ds(), share, since, to])
    }

    /// The members that have entered the share after a cursor.
    pub fn entered_since(&mut self, share: ShareId, since: Cursor) -> Result<ObjectSet> {
        let sql = "SELECT object FROM member WHERE ds = $1 AND share = $2 AND entered > $3";
        let (values, mut objects) = (values![self.ds(), share, since], ObjectSet::default());
        self.session.each_for(sql, &values, |row| row.get().map(|id| _ = objects.insert(id)))?;
        Ok(objects)
    }

    pub fn save_shared_versions(&mut self, share: ShareId, versions: &[SharedVersion]) -> Result<()> {
        self.store_shared_versions(share, versions, false)
    }

    /// Saves the versions. `are_new` promises that none is stored yet, which allows a quicker insert.
    pub fn store_shared_versions(
        &mut self,
        share: ShareId,
        versions: &[SharedVersion],
        are_new: bool,
    ) -> Result<()> {
        let ds = self.ds();
        let rows = versions.iter().map(
            |SharedVersion { object, version, added, queued, is_sure, is_theirs, came }| {
                values![
                    ds,
                    share,
                    *object,
                    version.time,
                    version.hash,
                    *added,
                    *queued,
                    *is_sure,
                    *is_theirs,
                    *came
                ]
            },
        );
        let conflict = "ON CONFLICT (ds, share, object, time, hash) DO UPDATE SET queued = excluded.queued,
            is_sure = excluded.is_sure, is_theirs = excluded.is_theirs, came = excluded.came";
        self.session.insert(
            &format!("shared_version (ds, share, {SHARED})"),
            if are_new { "" } else { conflict },
            rows,
        )
    }
}

fn distinct(objects: impl IntoIterator<Item = ObjectId>) -> impl Iterator<Item = ObjectId> {
    let mut objects = Vec::from_iter(objects);
    objects.sort_unstable();
    objects.dedup();
    objects.into_iter()
}
