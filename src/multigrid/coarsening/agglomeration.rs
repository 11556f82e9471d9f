//! Coarse-grid agglomeration: each group of processes hands a level's rows to its first, the leader.

use crate::error::Result;
use crate::kernel::{NONE, Real, collected, push, refill};
use crate::multigrid::level::{Coupling, Graph, Interface, LevelMatrix, Setup, with_graph};
use crate::multigrid::transfer::Agglomeration;
use crate::network::{Halo, Network};

/// A level's rows, but for those that are coupled to nothing.
struct Packed {
    rows: Vec<u32>,
    /// Where each process's start if all are numbered by rank, and then their total.
    firsts: Vec<usize>,
    /// For each row its sink, its number of couplings, and for each of those the column, c_ij and across processes c_ji.
    words: Result<Vec<f64>>,
    is_symmetric: bool,
}

fn pack(a: &impl Graph, Interface { halo, couplings, .. }: &Interface) -> Result<Packed> {
    let (network, mut rows, mut numbers) = (halo.network(), Vec::new(), Vec::new());
    let listed = refill(&mut numbers, a.order(), NONE).and_then(|()| {
        for i in (0..a.order()).filter(|i| a.diagonal(*i) != 0.0) {
            numbers[i] = rows.len() as u32;
            push(&mut rows, i as u32)?;
        }
        Ok(rows.len())
    });
    let firsts = network.number(listed)?;
    let column = |i: usize| {
        if numbers[i] == NONE { -1.0 } else { (firsts[network.rank()] + numbers[i] as usize) as f64 }
    };
    let ghosts = halo.fetch(column)?;

    let (mut words, mut entries, mut across) = (Vec::new(), Vec::new(), couplings.iter().peekable());
    let written = rows.iter().try_for_each(|&row| {
        let i = row as usize;
        entries.clear();
        a.each::<false>(i, |j, coupling| {
            entries.extend((j != i && coupling != 0.0).then(|| [column(j), a.unit() * coupling, 0.0]))
        });
        while let Some(coupling) = across.next_if(|coupling| coupling.row <= row) {
            entries.extend(
                (coupling.row == row)
                    .then(|| [ghosts[coupling.ghost as usize], coupling.value, coupling.mirror]),
            );
        }
        let sink =
            entries.iter().filter(|entry| entry[0] < 0.0).fold(a.sink(i), |sink, entry| sink + entry[1]);
        entries.retain(|entry| entry[0] >= 0.0);
        entries.sort_unstable_by(|a, b| a[0].total_cmp(&b[0]));
        [sink, entries.len() as f64]
            .iter()
            .chain(entries.as_flattened())
            .try_for_each(|word| push(&mut words, *word))
    });
    let is_even =
        |coupling: &Coupling| (coupling.value - coupling.mirror).abs() <= 1e-5 * coupling.value.abs();
    Ok(Packed {
        rows,
        firsts,
        words: written.map(|()| words),
        is_symmetric: a.is_symmetric() && couplings.iter().all(is_even),
    })
}

/// Makes the level's rows from packed ones, which are these `columns`. Returns the couplings that point elsewhere.
fn unpack<T>(
    parts: [&[f64]; 2],
    columns: std::ops::Range<usize>,
    level: &mut LevelMatrix<T>,
) -> Result<Vec<(usize, Coupling)>> {
    let (LevelMatrix { rows, sums, .. }, mut across) = (level, Vec::new());
    rows.restart(columns.len());
    refill(&mut sums.sinks, columns.len(), 0.0)?;
    refill(&mut sums.diagonals, columns.len(), 0.0)?;
    sums.scale = 1.0;
    for mut words in parts {
        while let [sink, count, rest @ ..] = words {
            let (i, entries) = (rows.height(), &rest.as_chunks::<3>().0[..*count as usize]);
            let mut diagonal = Some(entries.iter().fold(*sink, |sum, entry| sum + entry[1]));
            (sums.sinks[i], sums.diagonals[i], words) =
                (*sink, diagonal.unwrap_or_default(), &rest[3 * entries.len()..]);
            for same in entries.chunk_by(|a, b| a[0] == b[0]) {
                let (column, [value, mirror]) =
                    (same[0][0] as usize, [1, 2].map(|at| same.iter().map(|entry| entry[at]).sum::<f64>()));
                diagonal
                    .take_if(|_| column > columns.start + i)
                    .map_or(Ok(()), |diagonal| rows.push(i, diagonal))?;
                if columns.contains(&column) {
                    rows.push(column - columns.start, -value)?;
                } else {
                    push(
                        &mut across,
                        (column, Coupling { row: i as u32, ghost: NONE, value, mirror, parent: NONE }),
                    )?;
                }
            }
            diagonal.map_or(Ok(()), |diagonal| rows.push(i, diagonal))?;
            rows.end_row()?;
        }
    }
    Ok(across)
}

pub struct Agglomerated {
    pub transfer: Agglomeration,
    /// Both hold for all processes.
    pub is_unchanged: bool,
    pub is_symmetric: bool,
}

/// Makes `whole` from the rows of a `group` of processes, whose ranks lie `stride` apart. Collective.
pub fn agglomerate<T: Real>(
    setup: &mut Setup,
    network: &Network,
    [stride, group]: [usize; 2],
    before: Option<&Agglomeration>,
    part: &LevelMatrix<T>,
    whole: &mut LevelMatrix<T>,
) -> Result<Agglomerated> {
    let interface = part.interface.as_ref().expect("the level is distributed");
    let graph = network.agree(part.graph(setup.borrowed, &mut setup.scratch.link_starts))?;
    let Packed { rows, firsts, words, is_symmetric } = with_graph!(graph, a => pack(a, interface))?;
    let (rank, span) = (network.rank(), stride * group);
    let (leader, end) = (rank / span * span, network.ranks().min((rank / span + 1) * span));
    let is_leader = rank == leader;
    let ranks: Vec<i32> = match is_leader {
        true => (leader + stride..end).step_by(stride).map(|rank| rank as i32).collect(),
        false => rank.is_multiple_of(stride).then_some(leader as i32).into_iter().collect(),
    };
    // What goes from the others to the first, so much from each.
    let lent = |len: usize| {
        (0..=ranks.len()).map(|at| if is_leader { 0 } else { (at * len) as i64 }).collect::<Vec<_>>()
    };
    let mut own_words = Vec::new();
    let outgoing = words.map(|mut words| {
        if is_leader {
            std::mem::swap(&mut words, &mut own_words);
        }
        (lent(words.len()), words)
    });
    let (their_words, _) = network.trade(&ranks, outgoing.map(|(starts, words)| (words, starts)))?;

    let columns = if is_leader { firsts[leader]..firsts[end] } else { 0..0 };
    let has_changed = before.is_none_or(|before| {
        before.group != group || [&before.own[..], before.halo.lent()][usize::from(!is_leader)] != rows
    });
    let [asymmetric, changed] = network.summed(Ok([!is_symmetric, has_changed].map(f64::from)))?;
    let mut across = Vec::new();
    let made = unpack([&own_words, &their_words], columns.clone(), whole).and_then(|found| {
        across = found;
        let ghosts = ranks
            .iter()
            .map(|rank| *rank as usize)
            .chain([end])
            .map(|other| if is_leader { (firsts[other] - firsts[leader + 1]) as i64 } else { 0 });
        let (starts, mut rows) = ([lent(rows.len()), ghosts.collect()], rows);
        let own = if is_leader { std::mem::take(&mut rows) } else { Vec::new() };
        let transfer = Agglomeration { halo: Halo::new(network, ranks.clone(), rows, starts)?, own, group };
        whole.sums.mirrors.clear();
        if asymmetric > 0.0 {
            whole.rows.find_mirrors(&mut whole.sums.mirrors, &mut setup.scratch.cursors)?;
        }
        whole.start_anew(span < network.ranks());
        whole.store_rows(None, false).map(|()| transfer)
    });
    let transfer = network.agree(made)?;
    if whole.is_distributed {
        let interface = connect_leaders(network, &firsts, span, columns.start, &across)?;
        network.agree(interface.and_then(|interface| whole.set_interface(interface)))?;
    }
    Ok(Agglomerated { transfer, is_unchanged: changed == 0.0, is_symmetric: asymmetric == 0.0 })
}

/// The interface between the leaders, whose ranks lie `span` apart, for couplings `across` groups that come with their global
/// columns. This process's rows start at column `first_column`. Collective; the inner error is this process's alone.
fn connect_leaders(
    network: &Network,
    firsts: &[usize],
    span: usize,
    first_column: usize,
    across: &[(usize, Coupling)],
) -> Result<Result<Interface>> {
    let (rank, is_leader) = (network.rank(), network.rank().is_multiple_of(span));
    let mut ghosts = Vec::new();
    let wanted = collected(across.iter().map(|coupling| coupling.0)).and_then(|columns| {
        ghosts = columns;
        ghosts.sort_unstable();
        ghosts.dedup();
        collected(ghosts.iter().map(|&column| {
            (((firsts.partition_point(|first| *first <= column) - 1) / span * span) as i32, [column, 0])
        }))
    });
    let leaders: Vec<i32> = (0..network.ranks())
        .step_by(span)
        .filter(|other| is_leader && *other != rank)
        .map(|rank| rank as i32)
        .collect();
    let halo = Halo::request(network, &leaders, wanted, |_, [column, _]| (column - first_column) as u32)?;
    let couplings = collected(across.iter().map(|&(column, coupling)| Coupling {
        ghost: ghosts.partition_point(|ghost| *ghost < column) as u32,
        ..coupling
    }));
    Ok(couplings.map(|couplings| Interface::new(halo, couplings)))
}
