//! An approximate Cholesky factor of a graph's Laplacian, after Kyng and Sachdeva (2016).
//!
//! Eliminating a vertex joins all its neighbours; a random tree with the same expected weights stands in
//! for those edges. Nothing is subtracted, so the weights may be any distance apart.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

/// A vertex, and the weight of the edge to it.
type Neighbour = (usize, f64);

/// An approximate factor of a graph's Laplacian: its vertices, in the order of their elimination.
pub(crate) struct Laplacian {
    eliminated: Vec<Pivot>,
}

/// A vertex, with the edges that it had when it was eliminated.
struct Pivot {
    vertex: usize,
    /// The sum of the weights in `neighbours`.
    total_weight: f64,
    neighbours: Vec<Neighbour>,
}

impl Laplacian {
    /// Factors the graph with these weighted edges. Each connected part should have one vertex that `is_grounded`,
    /// which is held at 0.
    pub fn new(is_grounded: &[bool], edges: impl Iterator<Item = (usize, usize, f64)>) -> Self {
        let mut graph = vec![Vec::new(); is_grounded.len()];
        for (a, b, weight) in edges {
            connect(&mut graph, a, b, weight);
        }
        let free = (0..graph.len()).filter(|&vertex| !is_grounded[vertex]);
        let mut queue: BinaryHeap<_> = free.map(|vertex| Reverse((graph[vertex].len(), vertex))).collect();
        let mut is_gone = vec![false; graph.len()];
        let mut eliminated = Vec::new();
        let mut rng = ChaCha8Rng::seed_from_u64(0);
        while let Some(Reverse((degree, vertex))) = queue.pop() {
            let neighbours = merged(std::mem::take(&mut graph[vertex]), &is_gone);
            // The fewest neighbours go first.
            if neighbours.len() > degree {
                queue.push(Reverse((neighbours.len(), vertex)));
                graph[vertex] = neighbours;
                continue;
            }
            is_gone[vertex] = true;
            if !neighbours.is_empty() {
                let total_weight = connect_by_tree(&mut graph, &neighbours, &mut rng);
                eliminated.push(Pivot { vertex, total_weight, neighbours });
            }
        }
        Self { eliminated }
    }

    /// Approximates the x for which the Laplacian times x is `flows`.
    pub fn solve(&self, mut flows: Vec<f64>) -> Vec<f64> {
        for Pivot { vertex, total_weight, neighbours } in &self.eliminated {
            for &(other, weight) in neighbours {
                flows[other] += weight / total_weight * flows[*vertex];
            }
        }
        let mut x = vec![0.0; flows.len()];
        for Pivot { vertex, total_weight, neighbours } in self.eliminated.iter().rev() {
            let from_others: f64 = neighbours.iter().map(|&(other, weight)| weight * x[other]).sum();
            x[*vertex] = (flows[*vertex] + from_others) / total_weight;
        }
        x
    }
}

/// For each vertex, the least vertex that the edges connect it to.
pub(crate) fn connected_parts(vertices: usize, edges: impl Iterator<Item = [usize; 2]>) -> Vec<usize> {
    let mut leaders: Vec<usize> = (0..vertices).collect();
    for edge in edges {
        let [a, b] = edge.map(|vertex| find_root(&mut leaders, vertex));
        leaders[a.max(b)] = a.min(b);
    }
    // No leader comes after its vertex, so each one already points to its root.
    for vertex in 0..vertices {
        leaders[vertex] = leaders[leaders[vertex]];
    }
    leaders
}

/// Follows the leaders from `vertex` to one that leads itself, and shortens the path on the way.
fn find_root(leaders: &mut [usize], mut vertex: usize) -> usize {
    while leaders[vertex] != vertex {
        let leader = leaders[vertex];
        leaders[vertex] = leaders[leader];
        vertex = leader;
    }
    vertex
}

/// Adds an edge between `a` and `b`, unless its weight is zero, subnormal or not finite.
fn connect(graph: &mut [Vec<Neighbour>], a: usize, b: usize, weight: f64) {
    if weight.is_normal() {
        graph[a].push((b, weight));
        graph[b].push((a, weight));
    }
}

/// Merges a vertex's edges into one for each neighbour that is left, the lightest first.
fn merged(mut edges: Vec<Neighbour>, is_gone: &[bool]) -> Vec<Neighbour> {
    edges.retain(|&(other, _)| !is_gone[other]);
    edges.sort_by_key(|&(other, _)| other);
    let join = |same: &[Neighbour]| (same[0].0, same.iter().map(|&(_, weight)| weight).sum());
    let mut neighbours: Vec<Neighbour> = edges.chunk_by(|a, b| a.0 == b.0).map(join).collect();
    neighbours.sort_by(|a, b| a.1.total_cmp(&b.1));
    neighbours
}

/// Connects each neighbour to a heavier one, drawn by its weight. Returns their total weight.
fn connect_by_tree(graph: &mut [Vec<Neighbour>], neighbours: &[Neighbour], rng: &mut ChaCha8Rng) -> f64 {
    let mut total = 0.0;
    let mut cumulative = Vec::with_capacity(neighbours.len());
    for &(_, weight) in neighbours {
        total += weight;
        cumulative.push(total);
    }
    let last = neighbours.len() - 1;
    for (k, &(vertex, weight)) in neighbours[..last].iter().enumerate() {
        let heavier = total - cumulative[k];
        let drawn = cumulative[k] + rng.random::<f64>() * heavier;
        let other = cumulative.partition_point(|&sum| sum <= drawn).clamp(k + 1, last);
        connect(graph, vertex, neighbours[other].0, weight * (heavier / total));
    }
    total
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A unit flow along a chain falls by 1/weight over each edge.
    #[test]
    fn a_chain_is_solved_exactly_whatever_its_weights() {
        let weights = [1e-12, 1.0, 1e12, 1e-6, 3.0];
        let edges = weights.iter().enumerate().map(|(k, &weight)| (k, k + 1, weight));
        let factor = Laplacian::new(&[false, false, false, false, false, true], edges);
        let x = factor.solve(vec![1.0, 0.0, 0.0, 0.0, 0.0, -1.0]);
        for k in 0..5 {
            let exact: f64 = weights[k..].iter().map(|weight| weight.recip()).sum();
            assert!((x[k] / exact - 1.0).abs() < 1e-14, "{x:?}");
        }
    }
}
