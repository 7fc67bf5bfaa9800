"""The real survey and geography: where they come from and where they are kept."""

from pathlib import Path

from covidray.base.errors import UserError
from covidray.base.files import cache_folder, checksum, read_bundled_json

SURVEY = "clusterized_df.feather"
SHAPES = "sao_paulo_96_districts.geojson"
PATIENCE_SECONDS = 20  # for a server that sends nothing


def data_folder() -> Path:
    return cache_folder() / "data"


def verified_path(name: str) -> Path | None:
    """Return the file's path, if it is there and its checksum is right."""
    path = data_folder() / name
    expected = read_bundled_json("downloads.json")["files"][name]["sha256"]
    return path if path.is_file() and checksum(path) == expected else None


def fetch(mirror: str | None = None) -> list[Path]:
    """Download what is missing or damaged. A mirror serves the files by their plain names."""
    import pooch

    pooch.get_logger().setLevel("ERROR")
    catalogue = read_bundled_json("downloads.json")
    addresses = {
        name: f"{mirror.rstrip('/')}/{name}" if mirror else f"{catalogue['host']}/{entry['path']}"
        for name, entry in catalogue["files"].items()
    }
    data_folder().mkdir(parents=True, exist_ok=True)
    for name, address in addresses.items():
        expected = "sha256:" + catalogue["files"][name]["sha256"]
        try:
            downloader = pooch.HTTPDownloader(timeout=PATIENCE_SECONDS)
            pooch.retrieve(address, expected, name, data_folder(), downloader=downloader)
        except (OSError, ValueError) as error:
            reason = "its checksum is wrong" if "hash" in str(error) else type(error).__name__
            missing = [
                f"  {name}  from  {url}"
                for name, url in addresses.items()
                if not verified_path(name)
            ]
            raise UserError(
                f"Could not download {name} ({reason}). Save these in {data_folder()}:\n"
                + "\n".join(missing)
            ) from error
    return [data_folder() / name for name in addresses]
