//! An order of the open components in which those with cycles come in waves. No component of a wave
//! reaches another, so they can be solved side by side.

use crate::base::id::Id;
use crate::graph::partition::Partition;
use crate::solve::process::Process;

pub(super) struct Waves {
    /// The positions of the components, by stages. The even stages have single vertices, each after
    /// those that it reaches, and the odd ones are the waves.
    order: Vec<u32>,
    starts: Vec<usize>,
    /// Per vertex, whether it is a root or has an edge into it from another open component.
    pub(super) is_entry: Vec<bool>,
}

impl Waves {
    /// Each of `sccs` must come after all that it reaches.
    pub(super) fn new<P: Process>(
        process: &P,
        sccs: &Partition<P::Vertex>,
        roots: &[P::Vertex],
    ) -> Waves {
        // Per vertex that was passed, 1 more than the first stage that may use its value.
        let mut ready = vec![0_u32; process.vertex_count()];
        let (mut is_entry, mut starts) = (vec![false; ready.len()], vec![0; 2]);
        for scc in sccs.iter() {
            let mut first = 1;
            for target in scc.iter().flat_map(|&it| process.successors(it)) {
                is_entry[target.index()] |= ready[target.index()] > 0;
                first = first.max(ready[target.index()]);
            }
            let is_cyclic = u32::from(scc.len() > 1);
            scc.iter()
                .for_each(|it| ready[it.index()] = first + 2 * is_cyclic);
            let stage = (first - 1 + is_cyclic) as usize;
            starts.resize(starts.len().max(stage + 2), 0);
            starts[stage + 1] += 1;
        }
        roots.iter().for_each(|it| is_entry[it.index()] = true);
        (1..starts.len()).for_each(|it| starts[it] += starts[it - 1]);
        let (mut order, mut next) = (vec![0; sccs.len()], starts.clone());
        for (position, scc) in (0..).zip(sccs.iter()) {
            let stage = ready[scc[0].index()] as usize - 1 - usize::from(scc.len() > 1);
            order[next[stage]] = position;
            next[stage] += 1;
        }
        Waves {
            order,
            starts,
            is_entry,
        }
    }

    /// The most components with cycles on one path.
    pub(super) fn depth(&self) -> usize {
        (self.starts.len() - 1) / 2
    }

    /// Each stage, and whether it is a wave.
    pub(super) fn stages(&self) -> impl Iterator<Item = (&[u32], bool)> {
        let stages = self.starts.windows(2).map(|it| &self.order[it[0]..it[1]]);
        stages.zip([false, true].into_iter().cycle())
    }
}
