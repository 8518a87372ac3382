"""Keeps this version's files for every later one to open: python -m tests.released.keep

Run it for a release. It replaces only the directory of the version that is installed.
"""

import shutil
from importlib.metadata import version
from pathlib import Path

from gmdaq.core.store import Store
from gmdaq_simulators import scenarios
from tests.released.schemas import all_fields
from tests.virtual import at_site

if __name__ == "__main__":
    kept = Path(__file__).parent / version("gmdaq")
    shutil.rmtree(kept, ignore_errors=True)
    kept.mkdir()
    bench = scenarios.build("ten-litres", 1)

    async def story(site):
        await site.start()
        await site.finished()
        store = Store(kept)
        store.add(await site.journal.after(0, site.journal.last_seq))
        store.close()
        await site.end()
        shutil.copy(site.rig.data_dir / "journal.sqlite3", kept)

    site = at_site(bench, story)
    assert site.result.accepted
    (kept / "core.lock").unlink()
    bench.write_files(kept)
    (kept / "true-volume-ml.txt").write_text(f"{bench.truth.value:.4f}\n")
    (kept / "fields.txt").write_text("".join(f"{field}\n" for field in sorted(all_fields())))
