"""Every kind of doubt. A code never changes; docs/warnings.md says more about each."""

from continuation.results.doubts.doubt import Concern, DoubtKind

# Equilibria

STALLED = DoubtKind(
    "branch-stalled",
    Concern.COMPLETENESS,
    "A branch could not be followed past {place}. A rate may be infinitely steep there, or a state too small for "
    "double precision. Check the rates, or fence the place off with [bounds].",
    curable=True,
    fatal=True,
)
RATES_UNDEFINED = DoubtKind(
    "rates-undefined",
    Concern.NONE,
    "A branch ends at {place}, beyond which a rate has no value. If that is as it should be, say so in [bounds].",
    is_local=True,
)
TOO_MANY_STEPS = DoubtKind(
    "branch-too-long",
    Concern.COMPLETENESS,
    "A branch was abandoned after too many steps, at {place}. Narrow the range, or add [bounds].",
    fatal=True,
)
NOISY = DoubtKind(
    "branch-in-rounding-error",
    Concern.COMPLETENESS,
    "A branch through {place} is left out, since its equations are singular to rounding error. Huge terms may cancel "
    "there: fence the place off with [bounds].",
    fatal=True,
)
JUMP = DoubtKind(
    "rate-jumps",
    Concern.COMPLETENESS,
    "A rate jumps at {place}, and a branch ends there. States that slide along the jump are not found: replace the "
    "jump by a steep ramp to see them.",
)
REFUTED = DoubtKind(
    "refuted",
    Concern.COMPLETENESS | Concern.STABILITY,
    "The proof shows that the diagram is wrong: {reason}. Trust the proof's own stretches and points, and trace a "
    "narrower range there.",
    is_local=True,
    fatal=True,
)
UNEXPLAINED = DoubtKind(
    "unexplained-change",
    Concern.STABILITY,
    "The eigenvalues and the shape of a branch disagree near {place}, so a point may be missing. Trace a narrower "
    "range around this value.",
    is_local=True,
    curable=True,
)
NEUTRAL = DoubtKind(
    "neutral-eigenvalue",
    Concern.STABILITY,
    "An eigenvalue keeps a zero real part along the branch through {place}, so its stability is undecided. Expect a "
    "continuum of equilibria or of cycles there; a small change to the model will decide it.",
)
UNREACHED = DoubtKind(
    "branch-not-found",
    Concern.COMPLETENESS,
    "A branch should leave the branch point at {place}, but none was found. Trace a narrower range around this value.",
    curable=True,
)
LOOSE_END = DoubtKind(
    "branch-point-not-found",
    Concern.COMPLETENESS,
    "A branch meets another at {place}, where no branch point was located. Trace a narrower range around this value.",
    curable=True,
)
MULTIPLE = DoubtKind(
    "multiple-eigenvalue",
    Concern.COMPLETENESS,
    "Several eigenvalues vanish together at {place}, so more branches may leave than were found. Break the model's "
    "symmetry slightly to see them apart.",
)
CONTINUUM = DoubtKind(
    "continuum",
    Concern.COMPLETENESS,
    "The equilibrium at {place} is not isolated: it lies in a continuum, which is not drawn. Identical strains do "
    "this, and so does a conserved total whose weights depend on the varied parameter. Break the tie, or eliminate "
    "one state by hand.",
)
ILL_CONDITIONED = DoubtKind(
    "ill-conditioned",
    Concern.NONE,
    "The equations are ill-conditioned at the {type} point at {place}, which may have only {digits} correct digits. "
    "If two fast flows nearly cancel, merge the states that they join.",
    is_local=True,
)
NO_THRESHOLD = DoubtKind(
    "threshold-not-at-one",
    Concern.R0,
    "The disease-free state loses stability at {place}, but R0 is not 1 there. Run `continuation r0` to see which "
    "assumption fails, and check the new infections.",
)
HIDDEN_FOLD = DoubtKind(
    "hidden-fold",
    Concern.COMPLETENESS | Concern.STABILITY,
    "A fold lies too close to the threshold at {place} to be resolved: the threshold is {direction}, but its branch "
    "leaves the other way. Treat the model as on the border between the two directions.",
    is_local=True,
)
TOO_MANY = DoubtKind(
    "too-many-branches",
    Concern.COMPLETENESS,
    "Only the first {count} branches were traced. Narrow the range, or add [bounds].",
    fatal=True,
)
NOTHING = DoubtKind(
    "no-equilibrium",
    Concern.COMPLETENESS,
    "No equilibrium was found in this range. If there is one, give initial values near it.",
    fatal=True,
)
UNSEARCHED = DoubtKind(
    "too-many-faces",
    Concern.COMPLETENESS,
    "Too many combinations of states can be absent, and only {count} were searched. A branch that meets no other in "
    "this range may be missing: widen the range to take in its branch point.",
)
UNRESOLVED = DoubtKind(
    "roots-unresolved",
    Concern.STABILITY,
    "The roots of the characteristic equation could not all be resolved near {place}, so the stability there may be "
    "wrong and Hopf points missing. A delay is very long against the fastest rate. Narrow the range.",
)

# The model

NO_R0 = DoubtKind(
    "no-r0",
    Concern.NONE,
    "This model has no R0 in this range: {cause}. The branches are right, but there is no threshold.",
)
JUMP_AT_ZERO = DoubtKind(
    "jump-at-zero",
    Concern.STABILITY | Concern.R0,
    "The disease-free state's stability and R0 are not to be trusted: {cause}, which no eigenvalue shows. Replace the"
    " jump by a steep ramp, such as min(r, 1000*I).",
)
REVERSED = DoubtKind(
    "reversed-flow",
    Concern.NONE,
    "A flow runs backwards: {cause} is negative. The arrow gives the direction, so drop the minus sign.",
)
PER_HEAD = DoubtKind(
    "rate-per-head", Concern.NONE, "A flow may be a rate per head: {cause}. Flows are total rates, such as gamma*I."
)
NOT_IN_PROPORTIONS = DoubtKind(
    "not-in-proportions",
    Concern.COMPLETENESS,
    "The population can grow or shrink for ever, so that only its proportions come to rest, and {cause} is not put in"
    " proportions. Write it in proportions, or make the births balance the deaths.",
)
GROW_APART = DoubtKind(
    "populations-grow-apart",
    Concern.COMPLETENESS | Concern.R0,
    "The populations of {names} can grow apart, while the rates depend on their ratio. R0 and the equilibria hold only "
    "in the limit where one is nothing beside the other. Make the births balance the deaths in each.",
)
GROUP_DIES_OUT = DoubtKind(
    "group-dies-out",
    Concern.COMPLETENESS,
    "The infection may last in some groups after it has killed off others. No such state is drawn, since a rate is 0/0 "
    "in an empty group. Divide by the group's initial size, or give it births.",
)
ASSUMPTION = DoubtKind("assumption-fails", Concern.R0, "Assumption {name} fails: {cause}.")
INFINITE_R0 = DoubtKind(
    "infinite-r0",
    Concern.R0,
    "R0 is infinite: new infections rise infinitely steeply from zero, so the disease always invades.",
)

# Planes

CURVE_ABANDONED = DoubtKind(
    "curve-stalled",
    Concern.COMPLETENESS | Concern.STABILITY,
    "A curve could not be followed past {place}, so the regimes beside it may be wrong. Trace one parameter across "
    "this place to see what happens there.",
    fatal=True,
)
NO_CURVE = DoubtKind(
    "curve-not-started",
    Concern.COMPLETENESS | Concern.STABILITY,
    "No curve could be started from the special point at {place}. It may be degenerate, as a branch point that comes "
    "from a symmetry is. Trace one parameter across this place to see what happens there.",
)
UNMAPPED = DoubtKind(
    "rough-map",
    Concern.NONE,
    "The map is rough around {place}: the regime changes there across no curve that can be traced, as it does at a "
    "corner, at a symmetry or where a state reaches its bound. That boundary is drawn from {count} slices.",
)

# Planes with cycles

NO_CYCLE_CURVE = DoubtKind(
    "cycle-curve-not-found",
    Concern.CYCLES,
    "A curve of cycles should start at {place}, but none was traced to there. The point may be degenerate, or its "
    "cycles out of bounds. Trace a smaller box around it.",
)
NO_HOMOCLINIC = DoubtKind(
    "homoclinic-not-traced",
    Concern.CYCLES,
    "A homoclinic curve runs through {place}. In a model with delays or stays it is not traced, so the map is only as "
    "good there as its slices.",
)
SADDLE_SPIRALS = DoubtKind(
    "homoclinic-spirals",
    Concern.CYCLES,
    "A homoclinic curve is not followed past {place}, where its saddle nears a Hopf point and the orbit has hundreds "
    "of turns. Expect chaos beside it.",
    is_local=True,
)
TOO_MANY_CURVES = DoubtKind(
    "too-many-cycle-curves",
    Concern.CYCLES,
    "Only the first {count} curves of cycles were traced. Narrow the ranges, or follow fewer doublings.",
    fatal=True,
)
LONGER_CYCLES = DoubtKind(
    "longer-cycles",
    Concern.CYCLES,
    "There are longer cycles, as at {place}. The map counts only those of {turns}, so chaos and longer "
    "cycles may be stable beside what it names. Each further doubling that is asked for doubles that limit.",
)
DISAGREEMENT = DoubtKind(
    "slices-disagree",
    Concern.CYCLES,
    "The slices through one region disagree, as at {place}: an attractor comes or goes there across no curve that was "
    "traced. That boundary is drawn halfway between the slices. Trace one parameter across this place.",
)
NOT_EXAMINED = DoubtKind(
    "regions-not-examined",
    Concern.CYCLES,
    "The curves cut the box into so many parts that {share:.2g}% of it was not examined. Narrow the ranges.",
)

# Large models

UNPAIRED = DoubtKind(
    "endemic-state-missing",
    Concern.COMPLETENESS,
    "An endemic state seems to be missing at {place}, since they come in pairs. Widen the range to take in the "
    "threshold and the folds.",
)
CROWDED = DoubtKind(
    "too-many-unstable",
    Concern.NONE,
    "More eigenvalues are unstable than are watched, from {place} on. The branch is unstable there, but further Hopf "
    "points and branch points on it are not located.",
)
UNSURE = DoubtKind(
    "stability-unsure",
    Concern.STABILITY,
    "Eigenvalues crowd so near the imaginary axis at {place} that the stability there is not certain. Simulate the "
    "model there.",
)

# Cycles

CYCLES_STALLED = DoubtKind(
    "cycles-stalled",
    Concern.CYCLES,
    "A branch of cycles could not be followed past {place}. A rate may jump along the cycle, or the cycle may need a "
    "finer mesh than is allowed. Simulate the model there.",
    fatal=True,
)
CYCLES_TOO_MANY_STEPS = DoubtKind(
    "cycles-too-long",
    Concern.CYCLES,
    "A branch of cycles was abandoned after too many steps, at {place}. Narrow the range.",
    fatal=True,
)
DEEP_TROUGH = DoubtKind(
    "trough-too-deep",
    Concern.CYCLES,
    "The cycles' troughs fall below 1e-260 at {place}, and they are not followed further. In a real population the "
    "disease would die out between outbreaks.",
)
INFINITE_PERIOD = DoubtKind(
    "infinite-period",
    Concern.NONE,
    "The period grows without bound near {place}, but no single saddle was found on the orbit. It may pass several, "
    "or a rate may vanish there.",
    is_local=True,
)
UNKNOWN_HOPF = DoubtKind(
    "hopf-point-not-found",
    Concern.STABILITY,
    "Cycles shrink to a point at {place}, where no Hopf point was located. Trace a narrower range around this value.",
    is_local=True,
)
NO_CYCLE = DoubtKind(
    "cycle-not-started",
    Concern.CYCLES,
    "No cycle could be started from the special point at {place}. It may be degenerate.",
    fatal=True,
)
NO_DOUBLED_CYCLE = DoubtKind(
    "doubled-cycle-not-started",
    Concern.CYCLES,
    "No cycle could be started from the special point at {place}. It may be degenerate.",
)
MULTIPLIERS_DRIFT = DoubtKind(
    "multipliers-drift",
    Concern.CYCLES | Concern.CYCLE_STABILITY,
    "The Floquet multipliers are not to be trusted near {place}, so the cycles' stability there may be wrong, and a "
    "fold, doubling or torus point has no label. Simulate the model there.",
)
UNLABELLED_TURN = DoubtKind(
    "unexplained-turn",
    Concern.CYCLES,
    "A branch of cycles turns at {place}, where no multiplier was seen to reach one. Trace a narrower range around "
    "this value.",
    is_local=True,
)
NEUTRAL_CYCLES = DoubtKind(
    "neutral-multiplier",
    Concern.CYCLES | Concern.CYCLE_STABILITY,
    "A multiplier stays on the unit circle along the cycles through {place}, so their stability is undecided. A small"
    " change to the model will decide it.",
)
CYCLES_CROSS = DoubtKind(
    "cycles-cross",
    Concern.CYCLES,
    "Another branch of cycles meets this one at {place}, by a symmetry or an invasion. It could not be started "
    "from there, so it is drawn only if a Hopf point or a time course leads to it.",
)
CASCADE = DoubtKind(
    "doubling-cascade",
    Concern.CYCLES,
    "The cycles double again at {place}, and that branch is not followed: the limit is {count} doublings in a row. A "
    "cascade of doublings usually ends in chaos.",
)
NARROW_WINDOW = DoubtKind(
    "narrow-window",
    Concern.CYCLES,
    "A further branch of cycles begins at {place}, within a hundred-thousandth of the range from a fold, and is not "
    "followed. Such windows come endlessly in chaos, and beside a homoclinic orbit. Narrow the range to follow it.",
)
TOO_MANY_CYCLES = DoubtKind(
    "too-many-cycles",
    Concern.CYCLES,
    "A further branch of cycles begins at {place}, and is not followed, since so many have been. Narrow the range.",
)
NOTHING_STABLE = DoubtKind(
    "no-attractor",
    Concern.CYCLES,
    "No stable equilibrium or cycle was found for {place}. Expect a torus, chaos, a longer cycle, or states that run "
    "away. Simulate the model there.",
)
IRREGULAR = DoubtKind(
    "irregular",
    Concern.CYCLES,
    "A time course is irregular at {place}: it has settled on no equilibrium or cycle after many turns. Its largest "
    "Lyapunov exponent is {exponent}, {meaning}. Simulate the model there.",
)
CYCLE_NOT_FOLLOWED = DoubtKind(
    "cycle-not-followed",
    Concern.CYCLES,
    "A time course settles on a cycle at {place} (period {period:.4g}), but no branch could be started from it. It may "
    "slide along a jump in a rate, or be one of a continuum. Simulate the model there.",
)
EQUILIBRIUM_MISSED = DoubtKind(
    "equilibrium-not-followed",
    Concern.COMPLETENESS,
    "A time course settles on an equilibrium at {place}, which is on no branch. Trace a narrower range around this "
    "value.",
)

# Periodic models

NO_PERIODIC_SOLUTION = DoubtKind(
    "no-periodic-solution",
    Concern.COMPLETENESS,
    "No solution with the period of the forcing was found for {place}. The states may run away, drift, or leave their "
    "bounds. Simulate the model there.",
)
NOTHING_PERIODIC = NO_PERIODIC_SOLUTION._replace(code="nothing-periodic", fatal=True)  # in all of the range
ANNUAL_MISSED = DoubtKind(
    "periodic-solution-missed",
    Concern.COMPLETENESS,
    "The disease can invade for {place}, but no endemic solution with the period of the forcing was found there. Widen "
    "the range, to take in the threshold or a weaker forcing.",
)
NEGATIVE_IN_SEASON = DoubtKind(
    "negative-in-season",
    Concern.R0,
    "At some time in the period {cause}, at {place}. An amplitude may exceed one. The solutions are those of the "
    "equations, but negative new infections have no R0.",
)
PULSE_OVERDRAWS = DoubtKind(
    "pulse-overdraws", Concern.R0, "The model has no meaning at {place}: {cause}. Narrow the range."
)
NO_INVASION = DoubtKind(
    "r0-not-found",
    Concern.COMPLETENESS | Concern.R0,
    "R0 or the disease-free state could not be found in all of this range, so thresholds may be missing. Run "
    "`continuation r0` to see why.",
)
SUBHARMONIC_NOT_FOLLOWED = DoubtKind(
    "subharmonic-not-followed",
    Concern.CYCLES,
    "A further cycle is stable at {place}, and its branch is not followed, since so many have been. Narrow the range.",
)
LONG_CASCADE = DoubtKind(
    "long-cycle-doubles",
    Concern.CYCLES,
    "The cycles double again at {place}, and that branch is not followed, since it is so long. A cascade of doublings "
    "usually ends in chaos.",
)

# Simulations and runs

STOPPED = DoubtKind(
    "simulation-stopped",
    Concern.NONE,
    "The simulation stopped at time {time:.6g}: {cause}.",
    fatal=True,
)
REBOUND = DoubtKind(
    "rebound",
    Concern.NONE,
    "{name} falls below {floor:.0e} at time {time:.6g}, and when it comes back is not to be trusted.",
)
OUT_OF_BOUNDS = DoubtKind(
    "out-of-bounds",
    Concern.NONE,
    "{name} leaves its bounds at time {time:.6g}. Check that nothing flows out of an empty state.",
)
ROUGH_STAYS = DoubtKind(
    "stays-unresolved",
    Concern.NONE,
    "The stays' distributions are resolved only so far that a state may be off by {gap:.0e} of its peak.",
)
RUNS_UNDEFINED = DoubtKind(
    "runs-undefined",
    Concern.NONE,
    "In {count:,} runs a rate had no value, and they count as alive. Check it at empty states.",
    fatal=True,
)
NEGATIVE_EVENTS = DoubtKind(
    "negative-flow", Concern.NONE, "A flow was negative at {count:,} events, which were taken to run against its arrow."
)
BLOCKED_EVENTS = DoubtKind(
    "flow-from-empty",
    Concern.NONE,
    "At {count:,} events a flow led out of an empty state, and moved nobody. Make it vanish there.",
)
NEGATIVE_RATE = DoubtKind(
    "negative-rate", Concern.NONE, "A rate is negative in this job: {cause}. It is left out of the run's answers."
)
NO_RESULT = DoubtKind(
    "no-result",
    Concern.COMPLETENESS | Concern.STABILITY,
    "This job has no result ({cause}).",
    fatal=True,
)
MORE = DoubtKind(
    "more-like-these", Concern.NONE, "There are {count} more warnings like these. Narrow the range to see them."
)

UNKNOWN = DoubtKind("unknown", ~Concern.NONE, "{text}")  # of a stored warning that is of no kind above

# No analysis gives these, but files that users have stored may hold them.

NO_START = DoubtKind(
    "branch-not-started",
    Concern.COMPLETENESS,
    "No branch could be started from {place}, where the Jacobian is singular. The equilibria there may form a "
    "continuum. Trace the model with fewer patches to see why.",
    fatal=True,
)
NOT_FOLLOWED = DoubtKind(
    "branch-not-followed",
    Concern.COMPLETENESS,
    "Other branches may leave the branch point at {place}, and in a large model they are not followed. Trace the "
    "model with fewer patches to see them.",
)
SEVERAL_STRAINS = DoubtKind(
    "several-strains",
    Concern.COMPLETENESS,
    "Several strains, or parts of the network, spread apart from each other. In a large model only the first to "
    "invade is followed from its threshold. Trace each alone.",
)

BY_CODE = {kind.code: kind for kind in list(globals().values()) if isinstance(kind, DoubtKind)}
