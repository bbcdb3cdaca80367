//! Lays a version chain out as a graph: a row for each version, newest first, and a lane for each line
//! of descent.

use std::collections::BinaryHeap;

use foldhash::HashMap;

use crate::api::VersionInfo;

const LANE_WIDTH: usize = 20;
/// How far below the top of its row a dot is drawn. Below twice that distance all lines are vertical, so a row can be
/// as tall as its text.
pub const DOT_Y: usize = 26;
const COLOURS: usize = 6;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Row {
    pub lane: usize,
    /// The lanes that pass the dot by. `arriving` has those that come down into the dot, and `leaving` those that leave
    /// it.
    pub passing: Vec<usize>,
    pub arriving: Vec<usize>,
    pub leaving: Vec<usize>,
}

pub fn x(lane: &usize) -> usize {
    LANE_WIDTH * lane + LANE_WIDTH
}

pub fn colour(lane: &usize) -> usize {
    lane % COLOURS
}

/// Sorts the versions newest first, but always before the versions that they were derived from, even if a partner's
/// clock says otherwise.
pub fn sorted(versions: Vec<VersionInfo>) -> Vec<VersionInfo> {
    let mut successors = HashMap::<_, usize>::default();
    versions
        .iter()
        .flat_map(|one| &one.derived_from)
        .for_each(|id| *successors.entry(id.clone()).or_default() += 1);
    let mut waiting: HashMap<_, _> = versions.into_iter().map(|one| (one.id.clone(), one)).collect();
    let mut ready: BinaryHeap<_> =
        waiting.keys().filter(|id| !successors.contains_key(*id)).cloned().collect();
    let mut sorted = Vec::new();
    while let Some(id) = ready.pop() {
        let Some(version) = waiting.remove(&id) else { continue };
        for earlier in &version.derived_from {
            let left = successors.entry(earlier.clone()).or_insert(1);
            *left -= 1;
            ready.extend((*left == 0).then(|| earlier.clone()));
        }
        sorted.push(version);
    }
    sorted
}

/// Assigns the lanes. `nodes` has each version with its predecessors, in the order of the rows.
pub fn rows<Id: PartialEq + Copy>(nodes: impl IntoIterator<Item = (Id, Vec<Id>)>) -> Vec<Row> {
    // The node that each lane leads down to.
    let mut lanes: Vec<Option<Id>> = Vec::new();
    let free = |lanes: &mut Vec<Option<Id>>| {
        lanes.iter().position(Option::is_none).unwrap_or_else(|| {
            lanes.push(None);
            lanes.len() - 1
        })
    };
    let row = |(id, earlier): (Id, Vec<Id>)| {
        let in_use = (0..lanes.len()).filter(|lane| lanes[*lane].is_some());
        let (arriving, passing): (Vec<_>, Vec<_>) = in_use.partition(|lane| lanes[*lane] == Some(id));
        let lane = arriving.first().copied().unwrap_or_else(|| free(&mut lanes));
        arriving.iter().for_each(|lane| lanes[*lane] = None);
        let leave = |(position, earlier)| {
            let chosen = if position == 0 { lane } else { free(&mut lanes) };
            lanes[chosen] = Some(earlier);
            chosen
        };
        Row { lane, passing, arriving, leaving: earlier.into_iter().enumerate().map(leave).collect() }
    };
    nodes.into_iter().map(row).collect()
}

pub fn width(rows: &[Row]) -> usize {
    let lanes = rows.iter().flat_map(|row| row.passing.iter().chain(&row.leaving).chain([&row.lane]));
    lanes.map(x).max().unwrap_or(0) + LANE_WIDTH
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_merge_opens_a_lane_and_the_common_ancestor_closes_it() {
        let rows = rows([(4, vec![2, 3]), (3, vec![1]), (2, vec![1]), (1, vec![])]);
        let expected = [
            Row { lane: 0, leaving: vec![0, 1], ..Row::default() },
            Row { lane: 1, passing: vec![0], arriving: vec![1], leaving: vec![1] },
            Row { lane: 0, passing: vec![1], arriving: vec![0], leaving: vec![0] },
            Row { lane: 0, arriving: vec![0, 1], ..Row::default() },
        ];
        assert_eq!(rows, expected);
    }
}
