using Xunit.Abstractions;

namespace LabelFs.Mounted.Tests;

[Trait("Category", "Stress")]
public sealed class CrashTests(ITestOutputHelper output) : VolumeTest
{
    private static readonly Errno[] DeadDaemon = [Errno.ENOTCONN, Errno.ECONNABORTED];

    private readonly Random random = new(Soak.Seed);

    [Theory, BothModes]
    public async Task AKillLosesNothingAcknowledgedAndLowersNothing(bool passthrough)
    {
        Mount(passthrough);
        Volume.AddFile("secret", Secret, "secret");
        var (inspector, jobs, kills, stuck) = (new Inspector(Volume), Workload.Enrol(Volume), Soak.Size(5, 250), 0);
        Workload[] loads = [.. Enumerable.Range(0, 3).Select(number => new Workload(Volume, $"load{number}", jobs, random.Next()))];

        for (var kill = 0; kill < kills; kill++)
        {
            High.Sys.Stat(".").Ok();
            Root.Labelfs("job", "reset", High.Name).Ok();
            Assert.All(loads, load => Assert.Null(load.Run(1)));
            using var stop = new CancellationTokenSource();
            var running = Start(loads, stop.Token);
            Thread.Sleep(random.Next(150));
            High.Sys.ReadFile("secret").Ok();
            Thread.Sleep(random.Next(3));
            stuck += Volume.Kill() is null ? 1 : 0;
            await stop.CancelAsync();

            Volume.Mount();
            await running;
            Assert.All(loads, load => load.Verify(inspector));
            Assert.Equal("secret", High.JobLabel);
            inspector.AssertSound();
        }

        output.WriteLine($"{kills} kills, {stuck} of which left the daemon for the next mount to free, {loads.Sum(load => load.Changes)} acknowledged changes");
    }

    [Theory, BothModes]
    public async Task APowerCutKeepsWhatWasSyncedAndLowersNothing(bool passthrough)
    {
        Prepare(passthrough);
        var disk = new LoopDisk(Volume, 256);
        Volume.Init();
        Volume.Mount();
        var (inspector, jobs, cuts) = (new Inspector(Volume), Workload.Enrol(Volume), Soak.Size(3, 50));
        var synced = new Dictionary<string, Inspector.Item>();
        Root.Run("chmod", "777", ".").Ok();

        for (var cut = 0; cut < cuts; cut++)
        {
            var load = new Workload(Volume, $"load{cut}", jobs, random.Next());
            Assert.Null(load.Run(20));
            using var stop = new CancellationTokenSource();
            var running = Start([load], stop.Token);
            for (var file = random.Next(1, 4); file > 0; file--)
            {
                var (path, level) = ($"synced{synced.Count}", random.Next(4));
                synced[path] = new Inspector.Item(new Mark(level, 0), new Mark(level, 0).Tag(cut));
                jobs[0].Sys.WriteFile(path, "").Ok();
                jobs[level].Sys.Append(path, synced[path].Content).Ok();
                jobs[level].Run("sync", path, ".").Ok();
            }

            Thread.Sleep(random.Next(100));
            Volume.Kill();
            await stop.CancelAsync();
            TestHost.Detach(Volume.MountPoint);
            await running;

            // The worst that write-back can do: every file's data reaches the disk, and nothing more of the sidecar.
            if (cut % 3 != 2)
            {
                Root.Run("find", $"{Volume.Store}/data/load{cut}", "-exec", "sync", "{}", "+").Ok();
            }

            disk.CutPower();
            Volume.Mount();
            var found = inspector.Survey();
            Assert.All(synced, file => Assert.Equal(file.Value, found.GetValueOrDefault(file.Key)));
            Root.Labelfs("audit", "verify").Ok();
        }

        output.WriteLine($"{cuts} power cuts, {synced.Count} synced files");
    }

    private static Task Start(Workload[] loads, CancellationToken stop) => Task.WhenAll(loads.Select(load => Soak.InBackground(() =>
    {
        var failure = load.Run(int.MaxValue, stop);
        Assert.True(failure is null || DeadDaemon.Contains(failure.Errno), $"{failure}");
    })));
}
