"""Registers, spills and instructions of the CUDA passes, from the compiler alone: python -m experiments.cuda_kernels"""

import importlib.metadata
import re
import subprocess
import tempfile

import gpudec

SECTIONS = {"standard-tb-v6-m10": 32, "punctured-tb-v6-m10": 32, "G=133,171 K=90 zt": 30}
ARCHITECTURES = (75, 86, 90, 120)


def disassemble(cubin: bytes) -> str:
    files = importlib.metadata.files("nvidia-cuda-nvdisasm") or []
    program = next(file.locate() for file in files if file.name == "nvdisasm")
    with tempfile.NamedTemporaryFile(suffix=".cubin") as file:
        file.write(cubin)
        file.flush()
        return subprocess.run([str(program), "-c", file.name], capture_output=True, text=True, check=True).stdout


def loop_length(listing: str, kernel: str) -> int:
    """The instructions in a kernel's longest innermost loop, which is one trellis section."""
    text = listing.split(f".text.{kernel}:")[1].split(".section")[0]
    count, labels, loops = 0, {}, []
    for line in text.splitlines():
        if label := re.match(r"(\.L_\w+):", line):
            labels[label[1]] = count
        count += bool(re.match(r"\s+/\*[0-9a-f]+\*/", line))
        if (branch := re.search(r"BRA.*`\((\.L_\w+)\)", line)) and branch[1] in labels:
            loops.append(range(labels[branch[1]], count))
    return max(len(loop) for loop in loops if not any(other != loop and other.start in loop for other in loops))


def main() -> None:
    print("| Code | GPU | Most registers | Spilled bytes | Instructions, early exit | Exact pass |")
    print("| --- " * 6 + "|")
    for code, sections in SECTIONS.items():
        for architecture in ARCHITECTURES:
            report = gpudec.compile_kernels(code, architecture)
            registers = max(kernel.registers for kernel in report.kernels.values())
            spills = sum(kernel.spill_bytes for kernel in report.kernels.values())
            listing = disassemble(report.cubin)
            pair, exact = (sections * loop_length(listing, kernel) for kernel in ("exit_by_pairs", "forward_pass"))
            print(f"| `{code}` | sm_{architecture} | {registers} | {spills} | {pair // 2:,} | {exact:,} |")


if __name__ == "__main__":
    main()
