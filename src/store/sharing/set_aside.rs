//! The objects that a partner has sent and its share has not accepted.

use crate::{
    rdf::{Hash, Iri},
    store::{
        DatasetSession, Result, ShareId,
        sql::value::{Row, values},
    },
};

impl DatasetSession {
    pub fn set_aside(&mut self, share: ShareId, objects: &[Iri], is_deferred: bool) -> Result<()> {
        let ds = self.ds();
        let rows =
            objects.iter().map(|object| values![ds, share, Hash::of(object.as_str()), *object, is_deferred]);
        let conflict = "ON CONFLICT (ds, share, key) DO UPDATE SET is_deferred = excluded.is_deferred";
        self.session.insert("set_aside (ds, share, key, object, is_deferred)", conflict, rows)
    }

    pub fn forget_set_aside<'i>(
        &mut self,
        share: ShareId,
        objects: impl IntoIterator<Item = &'i Iri>,
    ) -> Result<()> {
        let values = values![self.ds(), share];
        let any = "SELECT 1 FROM set_aside WHERE ds = $1 AND share = $2 LIMIT 1";
        if self.session.first(any, &values, |_| Ok(()))?.is_some() {
            let keys = objects.into_iter().map(|object| values![Hash::of(object.as_str())]);
            let sql = "DELETE FROM set_aside WHERE ds = $1 AND share = $2 AND key {in}";
            self.session.keyed(sql, &values, keys, |_| Ok(()))?;
        }
        Ok(())
    }

    /// The first of the objects, in no useful order.
    pub fn objects_set_aside(&mut self, share: ShareId, is_deferred: bool, limit: usize) -> Result<Vec<Iri>> {
        let sql = "SELECT object FROM set_aside WHERE ds = $1 AND share = $2 AND is_deferred = $3 ORDER BY key LIMIT $4";
        self.session.all(sql, &values![self.ds(), share, is_deferred, limit], Row::get)
    }

    pub fn count_set_aside(&mut self, share: ShareId, is_deferred: bool) -> Result<usize> {
        let sql = "SELECT count(*) FROM set_aside WHERE ds = $1 AND share = $2 AND is_deferred = $3";
        Ok(self.session.first(sql, &values![self.ds(), share, is_deferred], Row::get)?.unwrap_or(0))
    }
}
