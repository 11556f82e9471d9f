//! A solver's options: their table, which go together, and what they mean.

use crate::error::{Error, Result, fail};
use crate::kernel::{INSTRUCTION_SETS, Team};
use crate::method::{Iteration, METHOD_KEYS, METHODS, Method};
use crate::mode::{Abilities, PROVIDES, Side};
use crate::options::{Key, Kind, MOST, Options};
use crate::precond::{Family, PRECOND_KEYS, Recipe, refuse_key};
use std::hash::{DefaultHasher, Hash, Hasher};

pub const MOST_HISTORY: usize = 32;

fn method_names() -> Vec<&'static str> {
    ["auto"].into_iter().chain(METHODS.iter().map(|method| method.name)).collect()
}

pub const SOLVER_KEYS: &[Key] = &[
    Key { name: "method", kind: Kind::Name(method_names), default: "`auto`", about: "The Krylov method." },
    Key {
        name: "k",
        kind: Kind::CountOrAll,
        default: "by method",
        about: "The k of the method's name, as in GMRES(k). `all` keeps every direction.",
    },
    Key {
        name: "side",
        kind: Kind::Word(&Side::NAMES),
        default: "`right`",
        about: "Where the preconditioner acts.",
    },
    Key {
        name: "reduce",
        kind: Kind::Word(&["none", "red-black"]),
        default: "`none`",
        about: "`red-black` eliminates one colour of a two-cyclic matrix, and iterates on the rest.",
    },
    Key { name: "rtol", kind: Kind::Real(0.0, f64::MAX), default: "1e-8", about: "The relative tolerance." },
    Key { name: "atol", kind: Kind::Real(0.0, f64::MAX), default: "0", about: "The absolute tolerance." },
    Key {
        name: "maxiter",
        kind: Kind::Count(0, MOST),
        default: "10000",
        about: "The most iterations in one solve.",
    },
    Key {
        name: "norm",
        kind: Kind::Word(&["2", "1", "max"]),
        default: "`2`",
        about: "The norm of the stopping rule and of the statistics: Euclidean, the sum of the magnitudes, or the largest.",
    },
    Key {
        name: "stop",
        kind: Kind::Word(&["auto", "rhs", "initial", "internal"]),
        default: "`auto`",
        about: "`rhs`: norm(r) <= max(rtol norm(b), atol). `auto`: that, with [two tests of the error](answers.md). \
                `initial`: the residual of the caller's x in place of b. \
                `internal`: the method's own residual, against what it would be for x = 0; b - A x is then not checked.",
    },
    Key {
        name: "guess",
        kind: Kind::Word(&["auto", "x", "y", "zero"]),
        default: "`auto`",
        about: "The start. `auto`: the combination of the caller's x and the retained state that has the least \
                residual, or under CG the least energy. `x`: the caller's. `y`: the retained y of `dlm4` to `dlm6`.",
    },
    Key {
        name: "history",
        kind: Kind::Count(0, MOST_HISTORY),
        default: "7",
        about: "How many recent solutions `guess=auto` keeps, at 8 bytes an unknown each.",
    },
    Key {
        name: "refresh",
        kind: Kind::Word(&["auto", "always"]),
        default: "`auto`",
        about: "When the solver rebuilds its own preconditioner: when that pays, or whenever the matrix has changed.",
    },
    Key {
        name: "nullspace",
        kind: Kind::Word(&["none", "constant", "project"]),
        default: "`none`",
        about: "`constant`: the rows sum to zero, as with Neumann conditions all round, and x is to have mean zero. \
                `project`: what a [closed region](answers.md#closed-domains) cannot take is removed from b.",
    },
    Key {
        name: "probe",
        kind: Kind::Word(&["auto", "yes", "no"]),
        default: "`auto`",
        about: "Whether to [recover an operator's entries](callbacks.md) from its products. `auto`: where that pays, \
                under `method=auto precond=auto`. `yes`: at once, for any method and preconditioner.",
    },
    Key {
        name: "threads",
        kind: Kind::Count(1, MOST),
        default: "`OMP_NUM_THREADS`, else 1",
        about: "Threads for large systems, of which at most 64 are used. Results do not depend on it. \
                See [Threads](threads.md).",
    },
    Key {
        name: "simd",
        kind: Kind::Word(INSTRUCTION_SETS),
        default: "`auto`",
        about: "The widest vector instructions to use. The processor's baseline, `sse2` or `neon`, is always allowed.",
    },
    Key {
        name: "sum",
        kind: Kind::Word(&["none", "caller"]),
        default: "`none`",
        about: "`caller`: a reverse-communication loop is asked to add each inner product over all processes.",
    },
    Key {
        name: "spectrum",
        kind: Kind::Count(0, 2000),
        default: "0",
        about: "Steps that each solve spends on estimating the extreme eigenvalues of the preconditioned matrix.",
    },
    Key {
        name: "dump",
        kind: Kind::Text,
        default: "none",
        about: "Before each solve, writes A, or what probing recovers of it, to this Matrix Market file, and b and x beside it with `_b` and `_x` added to the name. Quote a path that has spaces or commas.",
    },
    Key {
        name: "verbose",
        kind: Kind::Count(0, 2),
        default: "0",
        about: "1 prints a line on standard error for each solve, each choice given up and each result of probing, and 2 a line for each iteration too.",
    },
];

pub const TABLES: &[&[Key]] = &[SOLVER_KEYS, METHOD_KEYS, PRECOND_KEYS, PROVIDES];

#[derive(Clone, Copy, PartialEq)]
pub enum Stop {
    Rhs,
    Initial,
    Internal,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Norm {
    Euclidean,
    Sum,
    Max,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Nullspace {
    None,
    Constant,
    Project,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Guess {
    Auto,
    X,
    Y,
    Zero,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Probe {
    Auto,
    Yes,
    No,
}

/// What the option `precond` asks for.
#[derive(Clone, PartialEq)]
pub enum Wanted {
    Auto,
    Caller,
    Named(Recipe),
}

#[derive(Clone)]
pub struct Settings {
    /// What the program has set, and what `ILUCG_OPTIONS` lays over that.
    program: Options,
    environment: Options,
    /// The two together.
    pub options: Options,
    /// None under `method=auto`.
    pub iteration: Option<Iteration>,
    pub precond: Wanted,
    pub provides: Abilities,
    pub rtol: f64,
    pub atol: f64,
    pub maxiter: usize,
    /// `stop=auto` is `Rhs` with the error tests.
    pub stop: Stop,
    pub has_error_tests: bool,
    pub norm: Norm,
    pub guess: Guess,
    /// None leaves the length to the solver.
    pub history: Option<usize>,
    pub always_refresh: bool,
    pub nullspace: Nullspace,
    pub probe: Probe,
    /// The most bytes that probing may take.
    pub memory: usize,
    pub caller_sums: bool,
    pub verbose: usize,
    pub spectrum: usize,
    pub reduces: bool,
}

fn method_of(options: &Options) -> Option<&'static Method> {
    options.word("method").and_then(Method::named)
}

/// The preconditioner's name, where `auto` stands for `ilu` with the six variants, and for the symmetric part with GCG.
fn precond_of(options: &Options) -> &'static str {
    match options.word("precond").unwrap_or("auto") {
        "auto" if method_of(options).is_some_and(Method::is_dlm) => "ilu",
        "auto" if method_of(options).is_some_and(Method::needs_symmetric_part) => "symmetric-part",
        name => name,
    }
}

/// Refuses `key`, or its value, if it has no meaning for what `options` choose.
fn check_applies(key: &str, options: &Options) -> Result {
    let method = method_of(options);
    let refuse = |what: &str, takes: &dyn Fn(&Method) -> bool| {
        if method.is_some_and(takes) {
            return Ok(());
        }
        let takers: Vec<_> =
            METHODS.iter().filter(|method| takes(method)).map(|method| method.name).collect();
        let name = method.map_or("auto", |method| method.name);
        fail!(Option, "{what} does not apply to method={name}; it goes with method={}", takers.join(" or "))
    };
    let word = options.word(key).unwrap_or_default();
    match key {
        "k" if method.is_some_and(|method| method.name == "hybrid")
            && options.word("first") != Some("iom") =>
        {
            fail!(Option, "option 'k' applies to method=hybrid only with first=iom")
        }
        "k" => match (method.and_then(|method| Some((method.least_k?, method.most_k))), options.count(key)) {
            (Some((least, _)), Some(k)) if k < least => {
                fail!(Option, "k={k} is too small; this method needs k >= {least}")
            }
            (Some((_, most)), Some(k)) if k > most => {
                fail!(Option, "k is too large; this method needs k <= {most}")
            }
            _ => refuse("option 'k'", &|method| method.least_k.is_some()),
        },
        "side" if method.is_none() && word == "right" => Ok(()),
        "side" => {
            refuse(&format!("side={word}"), &|method| method.sides.iter().any(|side| side.name() == word))
        }
        "norm" if word != "2" && options.word("stop") == Some("internal") => {
            fail!(
                Option,
                "norm={word} does not apply to stop=internal, as a method's own residual is Euclidean"
            )
        }
        "memory" if precond_of(options) == "auto" || options.word("probe") == Some("yes") => Ok(()),
        "block" => Ok(()),
        "pressure" if precond_of(options) == "auto" => Ok(()),
        "guess" if word == "y" => refuse("guess=y", &Method::retains_y),
        "history" if options.word("guess").is_some_and(|guess| guess != "auto") => {
            fail!(Option, "option 'history' applies only with guess=auto")
        }
        _ if METHODS.iter().any(|method| method.keys.contains(&key)) => {
            refuse(&format!("option '{key}'"), &|method| method.keys.contains(&key))
        }
        _ if key != "precond" && PRECOND_KEYS.iter().any(|known| known.name == key) => {
            let name = precond_of(options);
            if Family::named(name).is_some_and(|family| family.keys.contains(&key)) {
                Ok(())
            } else {
                refuse_key(key, name)
            }
        }
        _ => Ok(()),
    }
}

/// `earlier` changed by `later`. An earlier key that no longer applies is dropped; a later one is refused.
fn merge(earlier: &Options, later: &Options) -> Result<Options> {
    let mut merged = earlier.overlaid(later);
    // Dropping guess=y can make another key apply, so that goes first.
    if !later.has("guess") && check_applies("guess", &merged).is_err() {
        merged = merged.only(|key| key != "guess");
    }
    later.names().try_for_each(|key| check_applies(key, &merged))?;
    Ok(merged.only(|key| check_applies(key, &merged).is_ok()))
}

fn from_environment(error: Error) -> Error {
    Error::new(error.status(), format!("in the environment variable ILUCG_OPTIONS: {error}"))
}

impl Settings {
    pub fn new(text: &str, environment: &str) -> Result<Self> {
        let environment = Options::parse(environment, TABLES).map_err(from_environment)?;
        Self::resolve(merge(&Options::default(), &Options::parse(text, TABLES)?)?, environment)
    }

    /// These settings with the keys of `text` changed.
    pub fn changed(&self, text: &str) -> Result<Self> {
        Self::resolve(merge(&self.program, &Options::parse(text, TABLES)?)?, self.environment.clone())
    }

    fn resolve(program: Options, environment: Options) -> Result<Self> {
        let options = merge(&program, &environment).map_err(from_environment)?;
        let is = |key, word| options.word(key) == Some(word);
        let guess = match options.word("guess") {
            Some("x") => Guess::X,
            Some("y") => Guess::Y,
            Some("zero") => Guess::Zero,
            _ => Guess::Auto,
        };
        Ok(Self {
            iteration: method_of(&options).map(|method| Iteration::new(method, &options)).transpose()?,
            precond: match Family::named(precond_of(&options)) {
                Some(family) => Wanted::Named(Recipe::new(family, &options)?),
                None if is("precond", "caller") => Wanted::Caller,
                None => Wanted::Auto,
            },
            provides: Abilities::declared(&options),
            rtol: options.real("rtol").unwrap_or(1e-8),
            atol: options.real("atol").unwrap_or(0.0),
            maxiter: options.count("maxiter").unwrap_or(10_000),
            stop: match options.word("stop") {
                Some("initial") => Stop::Initial,
                Some("internal") => Stop::Internal,
                _ => Stop::Rhs,
            },
            guess,
            history: if guess == Guess::Auto { options.count("history") } else { Some(0) },
            norm: match options.word("norm") {
                Some("1") => Norm::Sum,
                Some("max") => Norm::Max,
                _ => Norm::Euclidean,
            },
            always_refresh: is("refresh", "always"),
            nullspace: match options.word("nullspace") {
                Some("constant") => Nullspace::Constant,
                Some("project") => Nullspace::Project,
                _ => Nullspace::None,
            },
            has_error_tests: options.word("stop").is_none_or(|stop| stop == "auto"),
            probe: match options.word("probe") {
                Some("yes") => Probe::Yes,
                Some("no") => Probe::No,
                _ => Probe::Auto,
            },
            memory: options.count("memory").unwrap_or(2048).saturating_mul(1 << 20),
            caller_sums: is("sum", "caller"),
            verbose: options.count("verbose").unwrap_or(0),
            spectrum: options.count("spectrum").unwrap_or(0),
            reduces: is("reduce", "red-black"),
            program,
            environment,
            options,
        })
    }

    pub fn team(&self) -> Team {
        Team::asked(self.options.count("threads"), self.options.word("simd").unwrap_or("auto"))
    }

    /// Whether a caller's x that meets the target is the answer as it stands.
    pub fn may_keep_x(&self) -> bool {
        self.stop != Stop::Internal && self.guess != Guess::Zero && self.nullspace != Nullspace::Constant
    }

    /// Whether both make the same choices for a matrix.
    pub fn plans_like(&self, other: &Self) -> bool {
        (&self.iteration, &self.precond, self.nullspace, self.caller_sums, self.probe, self.memory)
            == (
                &other.iteration,
                &other.precond,
                other.nullspace,
                other.caller_sums,
                other.probe,
                other.memory,
            )
            && ["block", "pressure"]
                .into_iter()
                .all(|key| self.options.count(key) == other.options.count(key))
    }

    /// A hash of all that processes must agree on.
    pub fn fingerprint(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.options.written_without(&["threads", "simd", "verbose", "dump"]).hash(&mut hasher);
        hasher.finish()
    }

    pub fn leaves_all_to_auto(&self) -> bool {
        self.iteration.is_none() && self.precond == Wanted::Auto
    }

    /// Whether an operator that may be probed must be, and at once.
    pub fn requires_copy(&self) -> bool {
        self.probe == Probe::Yes || self.options.has("dump")
    }

    /// Whether the caller has said that regions may float, under a rule that heeds b - A x.
    pub fn looks_for_regions(&self) -> bool {
        self.nullspace == Nullspace::Project
            || self.nullspace == Nullspace::Constant && self.stop != Stop::Internal
    }

    /// Whether the preconditioner was asked for by name or by one of its options, and not left to us.
    pub fn names_precond(&self) -> bool {
        let is_parameter = |key| {
            !["precond", "memory", "block", "pressure"].contains(&key)
                && PRECOND_KEYS.iter().any(|known| known.name == key)
        };
        self.options.word("precond").is_some_and(|name| name != "auto")
            || self.options.names().any(is_parameter)
    }
}
