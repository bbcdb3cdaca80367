//! The names by which a partner knows versions and anonymous objects, where a share hides properties.

use foldhash::HashMap;

use crate::{
    exchange::{Alias, Aliases, Pseudonyms},
    object::anonymous,
    rdf::{Hash, Iri},
    store::{
        DatasetSession, Error, ObjectId, Result, Share, ShareId,
        history::codec,
        sql::value::{Row, values},
    },
};

const COLUMNS: &str = "object, time, hash, shown_time, shown_hash, since, predecessors, unreached";

impl DatasetSession {
    /// The aliases of each of the objects that has any.
    pub fn aliases<'i>(
        &mut self,
        share: ShareId,
        objects: impl IntoIterator<Item = &'i Iri> + Clone,
    ) -> Result<HashMap<Iri, Aliases>> {
        let (iris, mut found): (HashMap<_, _>, HashMap<Iri, Aliases>) =
            (self.ids(objects)?.into_iter().collect(), HashMap::default());
        let sql = format!(
            "SELECT {COLUMNS} FROM {{keys}} {{seek alias x: x.ds = $1 AND x.share = $2 AND x.object = k.a}}"
        );
        self.session.keyed(&sql, &values![self.ds(), share], iris.keys().map(|id| values![*id]), |row| {
            let object = iris.get(&row.get::<ObjectId>()?).ok_or(Error::Damaged("alias"))?;
            let alias = Alias {
                stored: row.version()?,
                shown: row.version()?,
                since: row.get()?,
                predecessors: codec::decode_predecessors(object, &row.get::<Vec<u8>>()?)?,
                unreached: row.get::<Option<Vec<Iri>>>()?.unwrap_or_default(),
            };
            found.entry(object.clone()).or_default().add(object, alias);
            Ok(())
        })?;
        Ok(found)
    }

    /// The objects must be stored.
    pub fn add_aliases(&mut self, share: ShareId, aliases: &[(Iri, Alias)]) -> Result<()> {
        let (ds, ids) = (self.ds(), self.ids(aliases.iter().map(|(object, _)| object))?);
        let ids: HashMap<_, _> = ids.into_iter().map(|(id, iri)| (iri, id)).collect();
        let rows =
            aliases.iter().filter_map(|(object, Alias { stored, shown, since, predecessors, unreached })| {
                let predecessors = codec::encode_predecessors(object, predecessors);
                let (id, unreached) =
                    (*ids.get(object)?, Some(unreached.clone()).filter(|nodes| !nodes.is_empty()));
                Some(values![
                    ds,
                    share,
                    id,
                    stored.time,
                    stored.hash,
                    shown.time,
                    shown.hash,
                    *since,
                    predecessors,
                    unreached
                ])
            });
        self.session.insert(&format!("alias (ds, share, {COLUMNS})"), "ON CONFLICT DO NOTHING", rows)
    }

    /// Gives each version that the partner may already hold an alias equal to itself, since the partner knows it by its
    /// real IRI.
    pub fn alias_what_is_held(&mut self, share: &Share) -> Result<()> {
        let sql = format!(
            "INSERT INTO alias (ds, share, {COLUMNS})
             SELECT x.ds, x.share, x.object, x.time, x.hash, x.time, x.hash, 0, v.predecessors, NULL FROM shared_version x
             {{seek version v: v.ds = $1 AND v.object = x.object AND v.time = x.time AND v.hash = x.hash}}
             WHERE x.ds = $1 AND x.share = $2 AND (x.is_theirs = 1 OR x.added <= $3)"
        );
        self.session.execute(&sql, &values![self.ds(), share.id, share.issued])
    }

    /// The pseudonyms of those `names` that are anonymous objects, mapped in both directions.
    pub fn pseudonyms(
        &mut self,
        share: ShareId,
        names: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<Pseudonyms> {
        let names = names.into_iter().filter(|name| anonymous::is_anonymous(name.as_ref()));
        let names: HashMap<_, _> =
            names.map(|name| (Hash::of(name.as_ref()), Iri::checked(name.as_ref()))).collect();
        let sql = "SELECT x.name, x.other FROM {keys} {seek pseudonym x: x.ds = $1 AND x.share = $2 AND x.name = k.a}";
        let read = |row: &mut Row| Ok((row.get::<Hash>()?, row.get::<Iri>()?));
        let found = self.session.keyed(
            sql,
            &values![self.ds(), share],
            names.keys().map(|key| values![*key]),
            read,
        )?;
        let pairs = found.into_iter().filter_map(|(key, other)| Some((names.get(&key)?.clone(), other)));
        Ok(Pseudonyms(pairs.flat_map(|(one, other)| [(one.clone(), other.clone()), (other, one)]).collect()))
    }

    pub fn add_pseudonyms(&mut self, share: ShareId, pseudonyms: &Pseudonyms) -> Result<()> {
        let ds = self.ds();
        let rows =
            pseudonyms.0.iter().map(|(name, other)| values![ds, share, Hash::of(name.as_str()), *other]);
        self.session.insert("pseudonym (ds, share, name, other)", "ON CONFLICT DO NOTHING", rows)
    }
}
