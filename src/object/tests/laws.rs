//! What holds for every dataset and frame.

use fastrand::Rng;

use super::*;
use crate::jsonld::read;

/// `FRAMEGATE_TEST_SEEDS` asks for a longer run.
#[test]
fn any_frame_splits_any_dataset_without_loss() {
    let seeds = std::env::var("FRAMEGATE_TEST_SEEDS").map_or(1000, |seeds| seeds.parse().unwrap());
    let (contexts, options) = (no_contexts(), ReadOptions::default());
    let (mut with_parts, mut with_anonymous) = (0, 0);
    for seed in 0..seeds {
        let mut random = Rng::with_seed(seed);
        let (statements, pattern) = (generator::statements(&mut random), generator::frame(&mut random));
        let text = generator::nquads(&statements);
        let case = format!("seed {seed}: {pattern}\n{text}");
        let frame = frame(pattern);
        let objects_of =
            |mut dataset| split(&mut dataset, &frame, &Default::default(), &budget()).unwrap().objects;
        let dataset = parse(&text, Syntax::NQuads);
        let objects = objects_of(dataset.clone());

        assert_plain(&objects);
        let stored: usize = objects.iter().map(|object| object.content.as_str().lines().count()).sum();
        assert_eq!(stored, statements.len(), "each statement is in one object, {case}");
        assert_eq!(export(&objects), canonical(&dataset), "{case}");
        let mut owned: Vec<_> = objects.iter().flat_map(|object| nodes(&object.content)).collect();
        owned.sort_unstable();
        assert!(owned.windows(2).all(|pair| pair[0] != pair[1]), "each node has one owner, {case}");

        for _ in 0..2 {
            let respelled = generator::json_ld(&statements, &mut random).to_string();
            let again = objects_of(read(&respelled, &options, &contexts).unwrap().dataset);
            assert_eq!(again, objects, "{case}{respelled}");
        }
        with_parts += u64::from(objects.iter().any(|object| nodes(&object.content).len() > 1));
        with_anonymous += u64::from(objects.iter().any(|object| anonymous::is_anonymous(&object.iri)));
    }
    assert!(with_parts > seeds / 10 && with_anonymous > seeds / 10, "{with_parts}, {with_anonymous}");
}

#[test]
fn a_large_document_splits_the_same_on_one_thread_as_on_several() {
    let mut random = Rng::with_seed(7);
    let piece = |n| {
        let nquads = generator::nquads(&generator::statements(&mut random));
        nquads.replace(EX, &format!("{EX}{n}/")).replace("_:", &format!("_:piece{n}"))
    };
    let text: String = (0..400).map(piece).collect();
    let [plain, tuned] = [1, 4].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| {
            let mut dataset = parse(&text, Syntax::NQuads);
            split(&mut dataset, &frame(json!({})), &Default::default(), &budget()).unwrap().objects
        })
    });
    assert!(plain.len() > 1000, "{} objects are too few to be spread", plain.len());
    assert_eq!(tuned, plain);
    assert_eq!(export(&tuned), canonical(&parse(&text, Syntax::NQuads)));
}
