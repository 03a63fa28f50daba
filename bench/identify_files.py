"""The launches of `bench.launch_week`, as `gsd identify` ranks them from the files of a few passes."""

from tests.identify.trials import from_files

if __name__ == "__main__":
    print("passes  --fit-time  ours first  sure and right  sure and wrong")
    for passes in 1, 2, 4:
        found = [from_files(seed, passes) for seed in range(101, 201)]
        for free in False, True:
            results = [each[free] for each in found]
            counts = sum(right for _, right in results), results.count((True, True)), results.count((True, False))
            print(f"{passes:6}  {free!s:10}  {counts[0]:10}  {counts[1]:14}  {counts[2]:14}", flush=True)
