//! Gives the anonymous objects of a write the IRIs that they have on the branch.

use std::collections::BTreeSet;

use foldhash::{HashMap, HashSet};

use super::{
    Error, PostingKey, Reader,
    Side::{self, Current, Other},
    anonymous::stored_referrers,
};
use crate::{
    jsonld::{WarningCode, Warnings},
    object::{self, Object, Recognition, Split, anonymous},
    rdf::{Budget, Canonical, Hash, Iri},
};

/// How much of the branch a write covers. That decides which stored anonymous objects its blank nodes may be edits of.
pub struct Extent<'a> {
    /// The side that the sender has seen.
    pub side: Side,
    /// The anonymous objects that the write deletes unless it has them, sorted.
    pub vanishing: &'a [Iri],
    /// Whether the write states all the statements of an object, or deletes it.
    pub restates: &'a dyn Fn(&Split, &Iri) -> bool,
    /// Whether a top-level blank node may also be recognised as an equal stored object that is not `vanishing`. It is
    /// false if the write itself says how many equal nodes there should be, as a patch does.
    pub finds_equals: bool,
    /// The anonymous objects that stay as they are.
    pub intact: &'a [Iri],
}

/// Gives the split's anonymous objects the IRIs of the stored objects that they are recognised as. Afterwards
/// `split.first_seen` lists those that are really new. Returns a warning for each that was ambiguous.
pub fn recognise(
    reader: &mut Reader<'_>,
    split: &mut Split,
    extent: &Extent<'_>,
    budget: &Budget,
) -> Result<Warnings, Error> {
    let mut first_seen: HashSet<_> = split.first_seen.iter().cloned().collect();
    let unchanged = unchanged_at_top_level(reader, split, extent)?;
    unchanged.iter().for_each(|object| _ = first_seen.remove(object));
    let referrers = former_referrers(reader, split, &first_seen, extent.side)?;
    if first_seen.is_empty() && referrers.is_empty() {
        split.first_seen.clear();
        return Ok(Warnings::default());
    }
    // An anonymous object that the write names by its IRI cannot be matched with a blank node as well.
    let mut taken: HashSet<_> = extent.intact.iter().cloned().collect();
    taken.extend(split.objects.iter().flat_map(anonymous::involved).filter(|iri| !first_seen.contains(iri)));
    let is_first_seen = |object: &&Object| anonymous::involved(object).any(|iri| first_seen.contains(&iri));
    let may_have_lost = |object: &&Object| referrers.contains_key(&object.iri);
    let opened: Vec<_> = split
        .objects
        .iter()
        .filter(|object| is_first_seen(object) || may_have_lost(object))
        .cloned()
        .collect();
    let former: BTreeSet<_> = referrers.values().flatten().cloned().collect();
    let mut recognition = Recognition::open(&opened, &first_seen, taken, budget);

    let mut objects = BTreeSet::from_iter(extent.vanishing.iter().chain(&former).cloned());
    if extent.finds_equals {
        objects.extend(equals(reader, &opened, extent.side, recognition.taken())?);
    }
    let held = with_their_anonymous(reader, extent.side, objects)?;
    let looked_at: HashSet<_> = held.iter().flat_map(anonymous::involved).collect();
    let explicit = recognition.taken().clone();
    recognition.search(&held, |objects| {
        let is_restated = |referrer: &Iri| {
            (looked_at.contains(referrer) && !explicit.contains(referrer))
                || (extent.restates)(split, referrer)
        };
        let shared = stored_referrers(reader, extent.side, &Vec::from_iter(objects), is_restated)?;
        let stays = |object: &&Iri| {
            let is_top_level = anonymous::is_top_level(object, &reader.content(extent.side, object));
            shared.contains_key(*object) || (is_top_level && extent.vanishing.binary_search(object).is_err())
        };
        Ok::<_, Error>(objects.iter().filter(stays).cloned().collect())
    })?;
    // A sender cannot edit an anonymous object that it has not seen, but it can send the same statements again, as a
    // retry does.
    if extent.side == Other && !recognition.unrecognised().is_empty() {
        let mut objects = BTreeSet::from_iter(opened.iter().map(|object| object.iri.clone()));
        objects.retain(|object| !anonymous::is_anonymous(object));
        let equals = equals(reader, &opened, Current, recognition.taken())?;
        reader.load_states(Other, &equals)?;
        let hash = |side, object: &Iri| reader.state(side, object).map(|state| state.version.hash);
        objects.extend(equals.into_iter().filter(|object| hash(Other, object) != hash(Current, object)));
        let held = with_their_anonymous(reader, Current, objects)?;
        recognition.search(&held, |objects| Ok::<_, Error>(objects.iter().cloned().collect()))?;
    }

    let (new, mut warnings) = (recognition.unrecognised(), Warnings::default());
    for _ in 0..recognition.ambiguous() {
        warn_ambiguous(&mut warnings);
    }
    let described: HashSet<_> = opened.iter().map(|object| &object.iri).collect();
    let renamed = anonymous::free_names(new.clone(), |names| {
        let mut in_use = in_use(reader, names, extent.side, |name| described.contains(name))?;
        in_use.extend(names.iter().filter(|name| recognition.taken().contains(*name)).cloned());
        Ok::<_, Error>(in_use)
    })?;
    split.objects.retain(|object| !described.contains(&object.iri));
    split.replace(recognition.close(&renamed)?, new, &renamed);
    Ok(warnings)
}

pub(super) fn warn_ambiguous(warnings: &mut Warnings) {
    warnings.add(WarningCode::AmbiguousIdentity, "", || {
        "some blank nodes are no clear edit of one stored anonymous object, so they are stored as new and those that \
         they replace are deleted; give such nodes an @id, or give the dataset a key for their type"
            .to_owned()
    });
}

/// The top-level anonymous objects that are stored unchanged under the IRI that their hash gives. Most are, and these
/// need no search.
fn unchanged_at_top_level(
    reader: &mut Reader<'_>,
    split: &Split,
    extent: &Extent<'_>,
) -> Result<Vec<Iri>, Error> {
    let mut objects: Vec<_> = split.first_seen.iter().filter_map(|iri| split.find(iri)).collect();
    objects.retain(|one| {
        anonymous::is_top_level(&one.iri, &one.content)
            && (extent.finds_equals || extent.vanishing.binary_search(&one.iri).is_ok())
    });
    reader.load_states(extent.side, objects.iter().map(|object| &object.iri))?;
    objects.retain(|one| has_hash(reader, extent.side, &one.iri, one.content.hash()));
    Ok(objects.into_iter().map(|object| object.iri.clone()).collect())
}

fn has_hash(reader: &Reader<'_>, side: Side, object: &Iri, hash: Hash) -> bool {
    reader.state(side, object).is_some_and(|state| state.version.hash == hash)
}

/// For each sent object that may point into an anonymous object, the stored objects that hold its nodes and that
/// pointed into an anonymous object on the `side`.
fn former_referrers(
    reader: &mut Reader<'_>,
    split: &Split,
    first_seen: &HashSet<Iri>,
    side: Side,
) -> Result<HashMap<Iri, Vec<Iri>>, Error> {
    reader.load_states(Current, split.objects.iter().map(|object| &object.iri))?;
    let points_at_new = |content: &Canonical| {
        !first_seen.is_empty()
            && anonymous::mentioned(content).into_iter().any(|other| first_seen.contains(other))
    };
    let may_point = |Object { iri, content }: &&Object| {
        !anonymous::is_anonymous(iri)
            && (points_at_new(content)
                || (!has_hash(reader, Current, iri, content.hash()) && anonymous::has_blank_nodes(content)))
    };
    let sent: Vec<_> = split.objects.iter().filter(may_point).collect();
    reader.load_holders(Current, sent.iter().flat_map(|object| object::nodes(&object.content)))?;
    let holders = |object: &Object| {
        let now = object::nodes(&object.content).into_iter().filter_map(|node| reader.holder(Current, node));
        BTreeSet::from_iter(now.chain([&object.iri]).cloned())
    };
    let holders: Vec<_> = sent.into_iter().map(|object| (object.iri.clone(), holders(object))).collect();
    reader.load_contents(side, &Vec::from_iter(holders.iter().flat_map(|(_, holders)| holders).cloned()))?;
    let points = |holder: &Iri| anonymous::mentions_any(&reader.content(side, holder));
    let former = |(object, holders): (Iri, BTreeSet<Iri>)| {
        (object, Vec::from_iter(holders.into_iter().filter(points)))
    };
    Ok(holders.into_iter().map(former).filter(|(_, former)| !former.is_empty()).collect())
}

/// The top-level anonymous objects that may ever have had statements with one of these hashes.
pub(super) fn ever_equal(reader: &mut Reader<'_>, hashes: &BTreeSet<Hash>) -> Result<Vec<Iri>, Error> {
    let mut objects = reader.posted(hashes.iter().map(|hash| PostingKey::of_statements(*hash)))?;
    let firsts: Vec<_> = hashes.iter().map(|hash| anonymous::object_iri(*hash, 1)).collect();
    reader.load_states(Current, &firsts)?;
    for first in firsts {
        // Equal objects are numbered from 1, so the others need looking for only if the first has existed.
        if reader.state(Current, &first).is_some() {
            objects.extend(reader.load_all(&first)?);
        }
    }
    objects.sort_unstable();
    objects.dedup();
    Ok(objects)
}

/// For each top-level anonymous object in `sent`, a stored object on the `side` that has the same statements and is not
/// `taken`, if there is one.
fn equals(
    reader: &mut Reader<'_>,
    sent: &[Object],
    side: Side,
    taken: &HashSet<Iri>,
) -> Result<Vec<Iri>, Error> {
    let mut wanted = HashMap::<Hash, usize>::default();
    for object in sent.iter().filter(|one| anonymous::is_top_level(&one.iri, &one.content)) {
        *wanted.entry(object.content.hash()).or_default() += 1;
    }
    let mut objects = ever_equal(reader, &wanted.keys().copied().collect())?;
    objects.retain(|object| !taken.contains(object));
    reader.load_states(side, &objects)?;
    objects.retain(|object| {
        let left = reader.state(side, object).and_then(|state| wanted.get_mut(&state.version.hash));
        left.filter(|left| **left > 0).map(|left| *left -= 1).is_some()
    });
    Ok(objects)
}

/// The statements of the objects on the `side`, and of the anonymous objects that they lead to.
fn with_their_anonymous(
    reader: &mut Reader<'_>,
    side: Side,
    mut objects: BTreeSet<Iri>,
) -> Result<Vec<Object>, Error> {
    let mut batch = Vec::from_iter(objects.iter().cloned());
    while !batch.is_empty() {
        reader.load_contents(side, &batch)?;
        let contents: Vec<_> = batch.iter().map(|object| reader.content(side, object)).collect();
        let mentioned = contents.iter().flat_map(anonymous::mentioned).map(Iri::checked);
        batch = mentioned.filter(|other| objects.insert(other.clone())).collect();
    }
    // If an anonymous object's version on the `side` is erased, it is recognised by its current statements instead. The
    // base rule then decides whether the sender may change it.
    let is_erased = |object: &&Iri| {
        anonymous::is_anonymous(object)
            && reader.live(side, object).is_some()
            && reader.content(side, object).is_empty()
    };
    let erased: Vec<_> = objects.iter().filter(is_erased).cloned().collect();
    reader.load_contents(Current, &erased)?;
    let content = |object: &Iri| {
        reader.content(if erased.binary_search(object).is_ok() { Current } else { side }, object)
    };
    let objects = objects.into_iter().map(|iri| Object { content: content(&iri), iri });
    Ok(objects.filter(|object| !object.content.is_empty()).collect())
}

/// Those of the `names` that an anonymous object already has, now or on the `side`. A shared blank node with no
/// statements is stored only in its referrers, so for a name that is not `described` the referrers are searched too.
fn in_use(
    reader: &mut Reader<'_>,
    names: &[Iri],
    side: Side,
    is_described: impl Fn(&Iri) -> bool,
) -> Result<HashSet<Iri>, Error> {
    let mut in_use = HashSet::default();
    for side in [Current, side] {
        reader.load_states(side, names)?;
        in_use.extend(names.iter().filter(|name| reader.live(side, name).is_some()).cloned());
    }
    let bare: Vec<_> = names.iter().filter(|name| !is_described(name) && !in_use.contains(*name)).collect();
    let pointed_at = stored_referrers(reader, Current, &bare, |_| false)?;
    in_use.extend(bare.into_iter().filter(|name| pointed_at.contains_key(*name)).cloned());
    Ok(in_use)
}

#[cfg(test)]
mod tests {
    use crate::{
        history::{ChangeKind, Plan, testing::*},
        object::{self, anonymous, tests::generator::Statement},
    };

    fn changed(plan: Option<Plan>) -> Vec<(String, ChangeKind)> {
        plan.into_iter()
            .flat_map(|plan| plan.changes)
            .map(|one| (one.object.to_string(), one.entry.kind()))
            .collect()
    }

    /// A case whose blank nodes each have a name, after a random edit, so that not all of its IRIs are hashes.
    fn with_named_blanks(seed: u64) -> (Case, Branch, Vec<Statement>) {
        let mut case = Case::new(seed);
        let (first, mut second) = (case.statements.clone(), case.edited());
        let name =
            |node: &String| [node.clone(), "<urn:name>".into(), format!("\"{}\"", &node[2..]), String::new()];
        let names = |statements: &[Statement]| {
            Vec::from_iter(statements.iter().flatten().filter(|term| term.starts_with("_:")).map(name))
        };
        let branch = case.after(&Branch::default(), &[names(&first), first].concat());
        second.extend(names(&second));
        second.sort();
        second.dedup();
        let branch = case.after(&branch, &second);
        (case, branch, second)
    }

    #[test]
    fn an_edited_branch_takes_its_own_export_as_unchanged() {
        for mut case in seeds().map(Case::new) {
            let mut branch = case.main.clone();
            for _ in 0..3 {
                let statements = case.edited();
                branch = case.after(&branch, &statements);
                assert_eq!(changed(case.upload(&mut branch.clone(), &branch, &statements).unwrap()), []);
            }
        }
    }

    #[test]
    fn a_new_value_in_a_blank_node_updates_one_object() {
        let mut anonymous = 0;
        for (mut case, branch, statements) in seeds().map(with_named_blanks) {
            for index in (0..statements.len()).filter(|index| statements[*index][1] == "<urn:name>") {
                let mut edited = statements.clone();
                edited[index][2] = "\"edited\"".into();
                let changed = changed(case.upload(&mut branch.clone(), &branch, &edited).unwrap());
                let [(object, ChangeKind::Updated)] = &changed[..] else {
                    panic!("{:?} changed {changed:?}", statements[index])
                };
                anonymous += u64::from(anonymous::is_anonymous(object));
            }
        }
        assert!(anonymous > seeds().end / 2, "only {anonymous} edits were of anonymous objects");
    }

    #[test]
    fn a_new_link_between_blank_nodes_of_anonymous_objects_changes_no_named_object() {
        let mut links = 0;
        for (mut case, branch, statements) in seeds().map(with_named_blanks) {
            let contents =
                branch.current().into_iter().map(|version| (case.history.content(&version), version.object));
            let shared: Vec<_> =
                contents.filter(|(content, object)| anonymous::has_referrers(object, content)).collect();
            let is_shared = |name: &&Statement| {
                let text = format!("<urn:name> {}", name[2]);
                name[1] == "<urn:name>" && shared.iter().any(|(content, _)| content.as_str().contains(&text))
            };
            let nodes: Vec<_> = statements.iter().filter(is_shared).map(|name| name[0].clone()).collect();
            for pair in nodes.windows(2) {
                let link = [pair[0].clone(), "<urn:link>".into(), pair[1].clone(), String::new()];
                let (mut after, edited) = (branch.clone(), [statements.clone(), vec![link]].concat());
                let changed = changed(case.upload(&mut after, &branch, &edited).unwrap());
                // The link can lead a root to a part, or a second root, which changes its owner by rules 2 and 3.
                let owners = |branch: &Branch| {
                    let named =
                        branch.current().into_iter().filter(|one| !anonymous::is_anonymous(&one.object));
                    let nodes = |version| object::nodes(&case.history.content(&version)).join(" ");
                    Vec::from_iter(named.map(|version| (version.object.clone(), nodes(version))))
                };
                if owners(&branch) == owners(&after) {
                    assert!(changed.iter().all(|(object, _)| anonymous::is_anonymous(object)), "{changed:?}");
                    links += 1;
                }
                assert_eq!(case.history.export(&after), case.canonical(&edited));
            }
        }
        assert!(links > seeds().end / 20, "only {links} links were tried");
    }
}
