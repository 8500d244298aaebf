"""Reading offline W&B runs back: a 7-byte header, then a LevelDB log of protobuf records."""

import json
import struct
from dataclasses import dataclass

from wandb.proto.wandb_internal_pb2 import Record

BLOCK, HEADER = 32 * 1024, 7
WHOLE, LAST = 1, 4


@dataclass
class OfflineRun:
    records: list

    def of(self, kind):
        return [getattr(r, kind) for r in self.records if r.WhichOneof("record_type") == kind]

    @property
    def config(self):
        return values(self.of("run")[0].config.update)

    @property
    def rows(self):
        return [values(row.item) for row in self.of("history")]


def values(items):
    return {item.key or item.nested_key[0]: json.loads(item.value_json) for item in items}


def offline_runs(folder):
    return [
        OfflineRun(list(records(path))) for path in sorted(folder.glob("wandb/offline*/*.wandb"))
    ]


def records(path):
    data, at, pending = path.read_bytes(), HEADER, b""
    while at + HEADER <= len(data):
        if (room := BLOCK - at % BLOCK) < HEADER:
            at += room
            continue
        _, length, kind = struct.unpack_from("<IHB", data, at)
        pending += data[at + HEADER : at + HEADER + length]
        at += HEADER + length
        if kind in (WHOLE, LAST):
            yield Record.FromString(pending)
            pending = b""
