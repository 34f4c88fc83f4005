"""A storage provider whose storage is the working directory. Like any other, it has jobs work on copies."""

import shutil
from pathlib import Path

from snakemake_interface_storage_plugins.storage_object import StorageObjectRead, StorageObjectWrite
from snakemake_interface_storage_plugins.storage_provider import StorageProviderBase, StorageQueryValidationResult


class StorageProvider(StorageProviderBase):
    @classmethod
    def example_queries(cls):
        return []

    @classmethod
    def is_valid_query(cls, query):
        return StorageQueryValidationResult(query=query, valid=True)

    def use_rate_limiter(self):
        return False

    def rate_limiter_key(self, query, operation):
        return None

    def default_max_requests_per_second(self):
        return 1


class StorageObject(StorageObjectRead, StorageObjectWrite):
    async def inventory(self, cache):
        return

    def get_inventory_parent(self):
        return None

    def cleanup(self):
        return

    def local_suffix(self):
        return self.query

    def exists(self):
        return Path(self.query).exists()

    def mtime(self):
        return Path(self.query).stat().st_mtime

    def size(self):
        return Path(self.query).stat().st_size

    def retrieve_object(self):
        shutil.copy2(self.query, self.local_path())

    def store_object(self):
        Path(self.query).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy2(self.local_path(), self.query)

    def remove(self):
        Path(self.query).unlink()
