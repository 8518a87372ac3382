"""python -m tests.campaign SEEDS [FIRST]: the fault campaign on every core. `1 N` tells the story of seed N."""

import sys
from collections import Counter
from multiprocessing import Pool

from tests.campaign.promises import broken_promises
from tests.campaign.trial import run_trial


def outcome(seed):
    trial = run_trial(seed)
    site = trial.site
    faults = [f"{f.kind} {f.target} {f.size:.3g} from {f.start_s} to {f.end_s}" for f in trial.truth.faults]
    return {
        "seed": seed,
        "kind": trial.kind,
        "faults": faults + trial.mishaps,
        "broken": broken_promises(trial),
        "error_ppm": site.error_ppm if trial.ended else None,
        "voids": site.void_codes,
        "reasons": [reason.code for reason in site.result.reasons] if trial.ended else [],
        "passes": [(p.seq, p.run, trial.spans[p.id], p.void_reason) for p in site.passes],
    }


def main(seeds, first=0):
    tally, voids, worst_ppm = Counter(), Counter(), {"healthy": 0, "faulty": 0}
    with Pool() as pool:
        for done, each in enumerate(pool.imap_unordered(outcome, range(first, first + seeds), chunksize=2), 1):
            if done % 250 == 0:
                print(f"{done} of {seeds} seeds", file=sys.stderr)
            health = "faulty" if each["faults"] else "healthy"
            tally.update([health, f"{health}, not accepted"] if each["error_ppm"] is None else [health])
            tally["broken"] += bool(each["broken"])
            voids.update(each["voids"])
            worst_ppm[health] = max(worst_ppm[health], round(abs(each["error_ppm"] or 0), 1))
            if each["broken"] or seeds == 1:
                print(each["seed"], each["kind"], each["faults"], each["broken"], each["reasons"], flush=True)
            if seeds == 1:
                print(*each["passes"], sep="\n")
    print(f"{seeds} seeds: {dict(tally)}\nworst accepted, ppm: {worst_ppm}\nvoids: {dict(voids.most_common())}")
    return 1 if tally["broken"] else 0


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
