use std::{
    collections::BTreeMap,
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use fastrand::Rng;

use super::*;
use crate::{
    jsonld::{Contexts, ReadOptions},
    object,
    rdf::{Budget, Canonical, Dataset, Iri, TermId, local_name},
    syntax::{Format, Input},
    testing::shared,
};

const PREFIXES: &str = "@prefix sh: <http://www.w3.org/ns/shacl#> . @prefix : <urn:x:> .
    @prefix xsd: <http://www.w3.org/2001/XMLSchema#> . @prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> .";

fn parse(text: &str, base: &str) -> Dataset {
    let options = ReadOptions { base: Some(base.parse().unwrap()), ..ReadOptions::default() };
    let mut dataset = Input::read(text, Format::Turtle, &options, &Contexts::default()).unwrap().dataset;
    dataset.normalize();
    dataset
}

fn turtle(text: &str) -> Dataset {
    parse(&format!("{PREFIXES}{text}"), "urn:x:")
}

fn file(path: &Path) -> Dataset {
    parse(&fs::read_to_string(path).unwrap(), &format!("file://{}", path.display()))
}

fn short(iri: &str) -> String {
    local_name(iri).to_owned()
}

fn validate(shapes: Dataset, data: &Dataset) -> Result<Vec<ValidationResult>, Error> {
    Data::of_document(Shapes::read(shapes, false)?.into(), data)?.validate(true, &mut Whole, &short)
}

/// The values of all statements whose property has this local name.
fn values(dataset: &Dataset, name: &str) -> Vec<TermId> {
    let fits = |property| dataset.terms.as_iri(property).map(local_name) == Some(name);
    dataset.quads.iter().filter(|quad| fits(quad.predicate)).map(|quad| quad.object).collect()
}

/// A result or a path with all that it says, apart from the labels of blank nodes and the messages.
fn describe(report: &Dataset, node: TermId) -> String {
    let statement = |quad: &crate::rdf::Quad| {
        let name = local_name(report.terms.as_iri(quad.predicate).unwrap());
        let is_path = report.terms.is_blank(quad.object)
            && (name.ends_with("Path") || ["first", "rest"].contains(&name));
        let value = if is_path {
            describe(report, quad.object)
        } else {
            report.terms.spelling(quad.object).to_owned()
        };
        (name != "resultMessage").then(|| format!("{name} {value}"))
    };
    let mut all = Vec::from_iter(report.about(node).iter().filter_map(statement));
    all.sort();
    format!("[{}]", all.join("; "))
}

fn results_in(report: &Dataset) -> Vec<String> {
    let is_result = |node: &TermId| {
        report.about(*node).iter().any(|quad| report.terms.spelling(quad.predicate).ends_with("#focusNode>"))
    };
    let mut all = Vec::from_iter(
        values(report, "result").into_iter().filter(is_result).map(|node| describe(report, node)),
    );
    all.sort();
    all
}

#[test]
#[cfg_attr(lacks = "shared", ignore = "needs ../shared; see docs/testing.md")]
fn the_core_cases_of_the_w3c_get_their_results() {
    let (mut open, mut passed, mut faults) =
        (vec![shared("w3c/shacl/core/manifest.ttl").canonicalize().unwrap()], 0, Vec::new());
    while let Some(path) = open.pop() {
        let manifest = file(&path);
        let files = |name| {
            let path = |node| Some(PathBuf::from(manifest.terms.as_iri(node)?.strip_prefix("file://")?));
            Vec::from_iter(values(&manifest, name).into_iter().filter_map(path))
        };
        open.extend(files("include"));
        let ([data], [shapes]) = (&files("dataGraph")[..], &files("shapesGraph")[..]) else { continue };
        let results = validate(file(shapes), &file(data)).unwrap_or_else(|error| panic!("{path:?}: {error}"));
        let report = turtle(&report_as_ntriples(results.is_empty(), &results));
        let spellings = |of: &Dataset, name| {
            Vec::from_iter(values(of, name).into_iter().map(|one| of.terms.spelling(one).to_owned()))
        };
        let has_messages = spellings(&manifest, "resultMessage")
            .iter()
            .all(|one| spellings(&report, "resultMessage").contains(one));
        let [ours, expected] =
            [&report, &manifest].map(|report| (spellings(report, "conforms"), results_in(report)));
        match ours == expected && has_messages {
            true => passed += 1,
            false => faults.push(format!("{path:?} gets\n{ours:#?}\nand not\n{expected:#?}")),
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    assert_eq!(passed, 98);
}

#[test]
fn what_is_not_checked_is_refused_by_name() {
    let shapes = || {
        turtle(
            ":S sh:targetClass :Pump ; sh:sparql [] ; sh:minCont 1 . : <http://www.w3.org/2002/07/owl#imports> :more .",
        )
    };
    let names = ["owl:imports", "sh:minCont", "sh:sparql"];
    assert!(matches!(Shapes::read(shapes(), false), Err(Error::Unsupported(found)) if found == names));
    assert_eq!(Shapes::read(shapes(), true).unwrap().skipped, names);
    for (faulty, cause) in [
        ("sh:path :p ; sh:minCount \"one\"", "sh:minCount"),
        ("sh:pattern \"(?=a)\"", "look-around"),
        ("sh:pattern \"(a{1000}){1000}\"", "size limit"),
        ("sh:in :nothing", "no list"),
        ("sh:closed \"true\"", "no boolean"),
        ("sh:property :Misspelt", "has no sh:path"),
        ("sh:minCount 1", "needs an sh:path"),
        ("sh:severity sh:violation", "no severity"),
        ("sh:path _:p . _:p sh:inversePath _:p", "contains itself"),
        (
            "sh:or _:l . _:l <http://www.w3.org/1999/02/22-rdf-syntax-ns#first> :S ; <http://www.w3.org/1999/02/22-rdf-syntax-ns#rest> _:l",
            "no list",
        ),
    ] {
        let error = Shapes::read(turtle(&format!(":S sh:targetNode :a ; {faulty} .")), false)
            .err()
            .unwrap()
            .to_string();
        assert!(error.contains(cause) && error.contains("urn:x:S"), "{error}");
    }
}

#[test]
fn recursion_ends_and_is_bounded() {
    let shapes = || {
        turtle(
            ":S sh:targetClass :Pump ; sh:property [ sh:path :next ; sh:node :S ], [ sh:path :bad ; sh:maxCount 0 ] .",
        )
    };
    let everyone_knows_everyone: String = (0..30)
        .flat_map(|one| (0..30).map(move |other| format!(":n{one} a :Pump ; :next :n{other} .")))
        .collect();
    assert_eq!(validate(shapes(), &turtle(&everyone_knows_everyone)).unwrap().len(), 0);
    assert_eq!(
        validate(shapes(), &turtle(&format!("{everyone_knows_everyone} :n29 :bad 1 ."))).unwrap().len(),
        901
    );
    let chain: String = (0..6000).map(|one| format!(":n{one} :next :n{} .", one + 1)).collect();
    assert!(matches!(
        validate(shapes(), &turtle(&format!(":n0 a :Pump . {chain}"))),
        Err(Error::TooComplex(_))
    ));
}

#[test]
fn results_say_what_was_expected() {
    let shapes = ":S sh:targetClass :Pump ; sh:closed true ; sh:ignoredProperties ( <http://www.w3.org/1999/02/22-rdf-syntax-ns#type> ) ;
        sh:property [ sh:path :flow ; sh:datatype xsd:decimal ], [ sh:path :label ; sh:minCount 1 ] .";
    let results =
        validate(turtle(shapes), &turtle(":P a :Pump ; :flow \"fifteen\" ; :ratedFlwo 1 .")).unwrap();
    let mut lines = Vec::from_iter(results.iter().map(ToString::to_string));
    lines.sort();
    assert_eq!(
        lines,
        [
            "<urn:x:P>: flow is \"fifteen\", and must be a valid xsd:decimal, not xsd:string.",
            "<urn:x:P>: label must have at least 1 value.",
            "<urn:x:P>: ratedFlwo is not a property that this node may have; check its spelling.",
        ]
    );
}

/// Objects by their IRIs, with the number that have been loaded.
#[derive(Clone, Default)]
struct Objects(BTreeMap<Iri, Canonical>, usize);

impl Source for Objects {
    type Error = Error;

    fn find(&mut self, need: Need<'_>) -> Result<Vec<Iri>, Error> {
        let fits = |content: &Canonical| match need {
            Need::Holders(nodes) => nodes.iter().any(|node| object::nodes(content).contains(&node.as_str())),
            Need::Referrers(nodes) => {
                nodes.iter().any(|node| content.as_str().contains(&format!("<{node}>")))
            }
            Need::Everything => true,
        };
        Ok(self.0.iter().filter(|(_, content)| fits(content)).map(|(object, _)| object.clone()).collect())
    }

    fn load(&mut self, objects: &[Iri]) -> Result<Vec<(Iri, Canonical)>, Error> {
        self.1 += objects.len();
        Ok(objects.iter().map(|object| (object.clone(), self.0[object].clone())).collect())
    }
}

fn content(text: &str) -> Canonical {
    let dataset = turtle(text);
    Canonical::new(&dataset.terms, &dataset.quads, &Budget::new(1000)).unwrap()
}

/// Each result, apart from the labels of blank nodes.
fn keys(results: &[ValidationResult]) -> Vec<String> {
    let plain = |term: &String| if term.starts_with("_:") { String::new() } else { term.clone() };
    let key = |one: &ValidationResult| {
        format!(
            "{:?} {} {:?} {:?} {}",
            one.object.as_ref().filter(|_| one.focus_node.starts_with("_:")),
            plain(&one.focus_node),
            one.path,
            one.value.as_ref().map(plain),
            one.message
        )
    };
    let mut keys = Vec::from_iter(results.iter().map(key));
    keys.sort();
    keys
}

impl Objects {
    fn results(&self, shapes: &Arc<Shapes>) -> Vec<String> {
        let mut data = Data::new(shapes.clone(), true);
        self.0.iter().for_each(|(object, content)| data.add(object, content).unwrap());
        keys(&data.validate(true, &mut Whole, &short).unwrap())
    }

    fn change(&mut self, shapes: &Arc<Shapes>, changes: BTreeMap<Iri, Canonical>) -> Vec<String> {
        let mut revision = Revision::new(shapes.clone(), self.0.is_empty());
        changes.iter().for_each(|(object, new)| {
            revision.add(object, &self.0.get(object).cloned().unwrap_or_default(), new).unwrap()
        });
        let (results, _) = revision.new_results(self, |_| Ok(Box::new(short)), usize::MAX).unwrap();
        self.0.extend(changes);
        keys(&results)
    }
}

const RULES: [&str; 14] = [
    "sh:targetClass :A ; sh:property [ sh:path :p ; sh:class :B ]",
    "sh:targetClass :B ; sh:property [ sh:path [ sh:inversePath :p ] ; sh:minCount 1 ]",
    "sh:targetSubjectsOf :q ; sh:property [ sh:path ( :q :p :v ) ; sh:maxInclusive 1 ]",
    "sh:targetObjectsOf :q ; sh:class :A",
    "sh:targetClass :C ; sh:property [ sh:path [ sh:oneOrMorePath :p ] ; sh:maxCount 1 ]",
    "sh:targetClass :A ; sh:property [ sh:path :q ; sh:node [ sh:property [ sh:path :v ; sh:minCount 1 ] ] ]",
    "sh:targetClass :B ; sh:property [ sh:path ( :v [ sh:inversePath :v ] ) ; sh:maxCount 2 ]",
    "sh:targetClass :Part ; sh:closed true ; sh:property [ sh:path :v ; sh:in ( 0 1 ) ]",
    "sh:targetNode :n0, :absent ; sh:property [ sh:path [ sh:alternativePath ( :p [ sh:inversePath ( :q :p ) ] ) ] ; sh:minCount 1 ]",
    "sh:targetClass :A ; sh:property [ sh:path :p ; sh:disjoint :q ; sh:not [ sh:class :C ] ]",
    "sh:targetClass :C ; sh:property [ sh:path :q ; sh:qualifiedValueShape [ sh:class :A ] ; sh:qualifiedMaxCount 0 ]",
    "sh:targetClass :B ; sh:path ( :part :p ) ; sh:property [ sh:path :v ; sh:hasValue 1 ]",
    "sh:targetClass :A ; sh:node :R . :R sh:property [ sh:path :p ; sh:node :R ], [ sh:path :v ; sh:maxExclusive 2 ]",
    "sh:targetClass :Part ; sh:property [ sh:path ( [ sh:inversePath :part ] [ sh:zeroOrOnePath :q ] :v ) ; sh:minCount 1 ]",
];

fn random_object(random: &mut Rng) -> (Iri, Canonical) {
    let mut node = || format!(":n{}", random.u8(..8));
    let [own, p, q, r] = [node(), node(), node(), node()];
    let [class, other] = [(); 2].map(|()| [":A", ":B", ":C"][random.usize(..3)]);
    let (own, statements) = match random.u8(..8) {
        0 => (class.to_owned(), vec![format!("rdfs:subClassOf {other}")]),
        _ => {
            let part = format!(":part [ a :Part ; :v {} ; :p {r} ]", random.u8(..3));
            let named = format!(":part {own}-part . {own}-part a {other} ; :p {r}");
            (
                own,
                vec![
                    format!("a {class}"),
                    format!(":p {p}"),
                    format!(":q {q}"),
                    format!(":p {r}-part"),
                    format!(":v {}", random.u8(..3)),
                    part,
                    named,
                ],
            )
        }
    };
    let text: String =
        statements.iter().filter(|_| random.bool()).map(|statement| format!("{own} {statement} .")).collect();
    (Iri::checked(&format!("urn:x{own}")), content(&text))
}

#[test]
fn checking_a_change_and_checking_in_pages_equal_validating_everything() {
    let mut new_results = 0;
    for seed in 0..120 {
        let mut random = Rng::with_seed(seed);
        let rules = (0..3)
            .map(|number| format!(":S{number} {} .", RULES[(seed as usize + 5 * number) % RULES.len()]));
        let shapes = Arc::new(Shapes::read(turtle(&rules.collect::<String>()), false).unwrap());
        let mut objects = Objects::default();
        for step in 0..25 {
            let changes = (0..random.usize(1..4)).map(|_| random_object(&mut random)).collect();
            let (before, found) = (objects.results(&shapes), objects.change(&shapes, changes));
            let mut expected = objects.results(&shapes);
            before.iter().for_each(|old| {
                _ = expected.iter().position(|new| new == old).map(|place| expected.remove(place))
            });
            assert_eq!(found, expected, "seed {seed}, step {step}");
            new_results += found.len();
        }
        let mut paged = Vec::new();
        for (number, (object, content)) in objects.0.clone().iter().enumerate() {
            let mut data = Data::new(shapes.clone(), false);
            data.add(object, content).unwrap();
            paged.extend(keys(&data.validate(number == 0, &mut objects, &short).unwrap()));
        }
        // A value that no object describes is reported with each object that has it.
        let sets = [paged, objects.results(&shapes)].map(std::collections::BTreeSet::from_iter);
        assert_eq!(sets[0], sets[1], "seed {seed}");
    }
    assert!(new_results > 1000, "{new_results}");
}

#[test]
fn a_change_loads_only_what_depends_on_it() {
    let shapes =
        ":S sh:targetClass :A ; sh:property [ sh:path :p ; sh:class :A ], [ sh:path :v ; sh:maxCount 1 ] .";
    let (shapes, mut objects) = (Arc::new(Shapes::read(turtle(shapes), false).unwrap()), Objects::default());
    let object = |number: usize, rest: &str| {
        (
            Iri::checked(&format!("urn:x:n{number}")),
            content(&format!(":n{number} :p :n{} ; {rest} .", number / 2)),
        )
    };
    assert!(objects.change(&shapes, (0..100).map(|number| object(number, "a :A")).collect()).is_empty());
    assert_eq!((objects.change(&shapes, [object(10, "a :A ; :v 1")].into()).len(), objects.1), (0, 0));
    assert_eq!(objects.change(&shapes, [object(10, ":v 1")].into()).len(), 2);
    assert!(objects.1 <= 6, "{} objects were loaded", objects.1);
}

#[test]
fn suggested_shapes_fit_their_document_and_catch_a_typo() {
    let data = ":P a :Pump ; :label \"P\" ; :flow 1, 2.5 ; :nozzle [ a :Nozzle ; :size 50 ] . :Q a :Pump ; :label \"Q\" ; :maker :acme .";
    let shapes = suggest(turtle(data), &[("x".to_owned(), Iri::checked("urn:x:"))]).unwrap();
    let count = |data: &str| validate(parse(&shapes, "urn:x:"), &turtle(data)).unwrap().len();
    assert_eq!(
        [count(data), count(":R a :Pump ; :lable \"R\" ; :flow \"fifteen\" ; :nozzle :P .")],
        [0, 4],
        "{shapes}"
    );
}
