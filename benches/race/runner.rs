//! Running a workload through our C interface or through a peer, and checking every residual.

use crate::bare::BareLoop;
use crate::workload::{System, Workload};
use libloading::{Library, Symbol};
use std::cell::Cell;
use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::ptr::{null, null_mut};
use std::sync::OnceLock;
use std::time::Instant;

type Handle = *mut c_void;
type Array = *const f64;
type Product = unsafe extern "C" fn(Handle, i64, Array, *mut f64) -> c_int;

unsafe extern "C" {
    fn ilucg_matrix_create_stencil(
        a: *mut Handle,
        n1: i64,
        n2: i64,
        n3: i64,
        center: Array,
        lower1: Array,
        upper1: Array,
        lower2: Array,
        upper2: Array,
        lower3: Array,
        upper3: Array,
        layout: *const c_char,
    ) -> c_int;
    fn ilucg_matrix_update_stencil(
        a: Handle,
        center: Array,
        lower1: Array,
        upper1: Array,
        lower2: Array,
        upper2: Array,
        lower3: Array,
        upper3: Array,
    ) -> c_int;
    fn ilucg_matrix_create_csr(
        a: *mut Handle,
        n: i64,
        starts: *const i32,
        columns: *const i32,
        values: Array,
        base: i32,
    ) -> c_int;
    fn ilucg_matrix_create_operator(
        a: *mut Handle,
        n: i64,
        apply: Product,
        apply_transpose: Option<Product>,
        context: Handle,
    ) -> c_int;
    fn ilucg_matrix_update_values(a: Handle, nnz: i64, values: Array) -> c_int;
    fn ilucg_matrix_destroy(a: Handle);
    fn ilucg_solver_create(s: *mut Handle, options: *const c_char) -> c_int;
    fn ilucg_solver_set_options(s: Handle, options: *const c_char) -> c_int;
    fn ilucg_solve(s: Handle, a: Handle, m: Handle, n: i64, b: Array, x: *mut f64) -> c_int;
    fn ilucg_solver_get_int(s: Handle, name: *const c_char, value: *mut i64) -> c_int;
    fn ilucg_solver_destroy(s: Handle);
    fn ilucg_last_error() -> *const c_char;
}

#[derive(Clone, Copy, Debug)]
pub enum Runner {
    /// Our options, with the matrix given as a stencil, in compressed rows, or as a compiled product with the stencil.
    Stencil(&'static str),
    Csr(&'static str),
    Callback(&'static str),
    /// Our defaults, with `OMP_NUM_THREADS` at this.
    Threads(usize),
    /// No solve, but passes of a bare loop over as many cells on so many threads.
    Bare(usize),
    /// A peer's name and setting.
    Peer(&'static str, &'static str),
}

#[derive(Clone, Copy, Default)]
pub struct Timing {
    pub seconds: f64,
    /// A peer's set-up, which is part of `seconds`. Ours is not told apart.
    pub setup_seconds: f64,
    /// Ours, over all threads.
    pub processor_seconds: f64,
    pub iterations: usize,
    /// Our applications of the preconditioner, and moves to another choice.
    pub cycles: usize,
    pub escalations: usize,
    pub products: usize,
    /// The largest residual over its tolerance.
    pub worst_share: f64,
}

impl Timing {
    pub fn seconds_per_iteration(&self) -> f64 {
        (self.seconds - self.setup_seconds) / self.iterations as f64
    }

    fn add(&mut self, step: Self) {
        self.seconds += step.seconds;
        self.setup_seconds += step.setup_seconds;
        self.processor_seconds += step.processor_seconds;
        self.iterations += step.iterations;
        self.cycles += step.cycles;
        self.products += step.products;
        self.escalations += step.escalations;
        self.worst_share =
            if step.worst_share <= self.worst_share { self.worst_share } else { step.worst_share };
    }
}

#[repr(C)]
struct PeerSystem {
    extents: [c_int; 3],
    coefficients: [Array; 7],
    n: c_int,
    row_start: *const c_int,
    columns: *const c_int,
    values: Array,
    b: Array,
    rtol: f64,
    first: c_int,
    block: c_int,
}

impl PeerSystem {
    fn new(whole @ System { grid, csr, b, .. }: &System) -> Self {
        Self {
            extents: grid.as_ref().map_or([0; 3], |grid| grid.extents.map(|extent| extent as c_int)),
            coefficients: grid.as_ref().map_or([null(); 7], |grid| grid.arrays().map(<[f64]>::as_ptr)),
            n: b.len() as c_int,
            row_start: csr.row_start.as_ptr(),
            columns: csr.columns.as_ptr(),
            values: csr.values.as_ptr(),
            b: b.as_ptr(),
            rtol: whole.tolerance(),
            first: 0,
            block: whole.block as c_int,
        }
    }
}

#[repr(C)]
struct PeerResult {
    setup_seconds: f64,
    solve_seconds: f64,
    iterations: c_int,
}

fn peers() -> &'static Library {
    static PEERS: OnceLock<Library> = OnceLock::new();
    PEERS.get_or_init(|| {
        let path = std::env::var("ILUCG_PEERS")
            .expect("run the benchmark with `make bench`, which builds the peers");
        // SAFETY: the library is our own shim. MPI's plug-ins need its symbols to be global.
        unsafe {
            let library: Library =
                libloading::os::unix::Library::open(Some(path), libc::RTLD_NOW | libc::RTLD_GLOBAL)
                    .unwrap()
                    .into();
            library.get::<unsafe extern "C" fn()>(b"peers_start").unwrap()();
            library
        }
    })
}

pub fn peer_versions() -> String {
    // SAFETY: the signature is that of peer.h, and the text is static.
    let text = unsafe {
        CStr::from_ptr(peers().get::<unsafe extern "C" fn() -> *const c_char>(b"peers_versions").unwrap()())
    };
    text.to_string_lossy().into()
}

/// Runs `step` on each system in turn, and checks what it leaves in x.
fn each_step(workload: &Workload, mut step: impl FnMut(&System, &mut [f64]) -> Timing) -> Timing {
    // Written, so that its first touch is the host's cost and not the solver's.
    let mut x: Vec<f64> = (0..workload.unknowns()).map(|_| std::hint::black_box(0.0)).collect();
    let mut total = Timing::default();
    for system in &workload.steps {
        // A host has just assembled its arrays, so they are in cache if they fit.
        let arrays = system.grid.iter().flat_map(|grid| &grid.coefficients).chain([&system.b]);
        std::hint::black_box(arrays.flatten().sum::<f64>());
        system.recorded.as_ref().inspect(|(x0, _)| x.copy_from_slice(x0));
        let timing = step(system, &mut x);
        total.add(Timing { worst_share: system.relative_residual(&x) / system.tolerance(), ..timing });
    }
    total
}

fn run_peer(name: &str, setting: &str, workload: &Workload) -> Timing {
    let symbol = |verb: &str| format!("{name}_{verb}").into_bytes();
    let setting = CString::new(setting).unwrap();
    // SAFETY: the signatures are those of peer.h, and the arrays outlive each call.
    unsafe {
        let open: Symbol<unsafe extern "C" fn(*const c_char) -> Handle> =
            peers().get(&symbol("open")).unwrap();
        let step: Symbol<unsafe extern "C" fn(Handle, &PeerSystem, *mut f64) -> PeerResult> =
            peers().get(&symbol("step")).unwrap();
        let close: Symbol<unsafe extern "C" fn(Handle)> = peers().get(&symbol("close")).unwrap();
        let state = open(setting.as_ptr());
        let timing = each_step(workload, |system, x| {
            let system = PeerSystem::new(system);
            let PeerResult { setup_seconds, solve_seconds, iterations } =
                step(state, &system, x.as_mut_ptr());
            Timing {
                seconds: setup_seconds + solve_seconds,
                setup_seconds,
                iterations: iterations as usize,
                ..Timing::default()
            }
        });
        close(state);
        timing
    }
}

fn processor_clock() -> f64 {
    let mut now = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: it writes only `now`.
    unsafe { libc::clock_gettime(libc::CLOCK_PROCESS_CPUTIME_ID, &mut now) };
    now.tv_sec as f64 + 1e-9 * now.tv_nsec as f64
}

/// Our time runs from the host's arrays to the solution: creating the handles, copying in, set-up and solve.
fn run_ours(runner: Runner, options: &str, workload: &Workload) -> Timing {
    let context = Cell::new(PeerSystem::new(&workload.steps[0]));
    // A recording's blocks are full, so their size is left for the solver to find.
    let System { block, recorded, .. } = &workload.steps[0];
    let named = if *block > 1 && recorded.is_none() { format!("block={block} ") } else { String::new() };
    let options = CString::new(named + options).unwrap();
    let (mut a, mut s): (Handle, Handle) = (null_mut(), null_mut());
    // SAFETY: the signatures are those of ilucg.h, and the arrays outlive each call.
    unsafe {
        let check = |status: c_int| assert!(status == 0, "{:?}", CStr::from_ptr(ilucg_last_error()));
        let product =
            matches!(runner, Runner::Callback(_)).then(|| *peers().get::<Product>(b"seven_points").unwrap());
        let timing = each_step(workload, |whole @ System { grid, csr, b, recorded, .. }, x| {
            product.inspect(|_| context.set(PeerSystem::new(whole)));
            let n = b.len() as i64;
            let tolerance = recorded
                .as_ref()
                .map(|(_, fall)| CString::new(format!("stop=initial rtol={fall:e}")).unwrap());
            let grid = grid.as_ref().filter(|_| !matches!(runner, Runner::Csr(_)));
            if grid.is_none() {
                std::hint::black_box(csr.values.iter().sum::<f64>());
            }
            let (spent, start) = (processor_clock(), Instant::now());
            check(
                match grid.map(|grid| {
                    (grid.extents.map(|extent| extent as i64), grid.arrays().map(<[f64]>::as_ptr))
                }) {
                    _ if product.is_some() => product.filter(|_| a.is_null()).map_or(0, |product| {
                        ilucg_matrix_create_operator(&mut a, n, product, None, context.as_ptr().cast())
                    }),
                    Some(([n1, n2, n3], [c, l1, u1, l2, u2, l3, u3])) if a.is_null() => {
                        ilucg_matrix_create_stencil(&mut a, n1, n2, n3, c, l1, u1, l2, u2, l3, u3, null())
                    }
                    Some((_, [c, l1, u1, l2, u2, l3, u3])) => {
                        ilucg_matrix_update_stencil(a, c, l1, u1, l2, u2, l3, u3)
                    }
                    None if a.is_null() => ilucg_matrix_create_csr(
                        &mut a,
                        n,
                        csr.row_start.as_ptr(),
                        csr.columns.as_ptr(),
                        csr.values.as_ptr(),
                        0,
                    ),
                    None => ilucg_matrix_update_values(a, csr.values.len() as i64, csr.values.as_ptr()),
                },
            );
            if s.is_null() {
                check(ilucg_solver_create(&mut s, options.as_ptr()));
            }
            tolerance.as_ref().inspect(|tolerance| check(ilucg_solver_set_options(s, tolerance.as_ptr())));
            check(ilucg_solve(s, a, null_mut(), n, b.as_ptr(), x.as_mut_ptr()));
            let (seconds, processor_seconds) = (start.elapsed().as_secs_f64(), processor_clock() - spent);
            let [iterations, cycles, escalations, products] =
                [c"iterations", c"precond_solves", c"escalations", c"products"].map(|name| {
                    let mut count = 0;
                    check(ilucg_solver_get_int(s, name.as_ptr(), &mut count));
                    count as usize
                });
            Timing {
                seconds,
                processor_seconds,
                iterations,
                cycles,
                escalations,
                products,
                ..Timing::default()
            }
        });
        ilucg_solver_destroy(s);
        ilucg_matrix_destroy(a);
        // The two residuals are summed in different orders.
        assert!(
            timing.worst_share <= 1.001,
            "{}: our residual is {} times its tolerance",
            workload.name,
            timing.worst_share
        );
        timing
    }
}

impl Runner {
    pub fn run(self, workload: &Workload) -> Timing {
        match self {
            Self::Stencil(options) | Self::Csr(options) | Self::Callback(options) => {
                run_ours(self, options, workload)
            }
            Self::Threads(count) => {
                // SAFETY: no other thread reads the environment.
                let set = |count: usize| unsafe { std::env::set_var("OMP_NUM_THREADS", count.to_string()) };
                set(count);
                let timing = run_ours(self, "", workload);
                set(1);
                timing
            }
            Self::Bare(threads) => Timing {
                seconds: BareLoop::new(workload.unknowns()).seconds(threads, 20),
                ..Timing::default()
            },
            Self::Peer(name, setting) => run_peer(name, setting, workload),
        }
    }
}

/// The median timing of each runner. They take turns, so that a drift in the machine's speed hits all alike.
pub fn race<const N: usize>(runners: [Runner; N], workload: &Workload) -> [Timing; N] {
    race_at_least(5, runners, workload)
}

pub fn race_at_least<const N: usize>(turns: usize, runners: [Runner; N], workload: &Workload) -> [Timing; N] {
    let (start, mut rounds) = (Instant::now(), Vec::new());
    while rounds.len() < turns || rounds.len() < 101 && start.elapsed().as_secs_f64() < 2.0 {
        rounds.push(runners.map(|runner| runner.run(workload)));
    }
    std::array::from_fn(|which| {
        rounds.sort_by(|a, b| a[which].seconds.total_cmp(&b[which].seconds));
        rounds[rounds.len() / 2][which]
    })
}
