using System.Collections.Concurrent;
using Xunit.Abstractions;

namespace LabelFs.Mounted.Tests;

/// <summary>
/// Users copy tags between a few files from many threads while root raises labels and changes a clearance. Any operation may be
/// refused; no tag may reach a lower file or an uncleared user. Each round starts with new users, because jobs only rise.
/// </summary>
[Trait("Category", "Stress")]
public sealed class RaceTests(ITestOutputHelper output) : VolumeTest
{
    // EPERM is the kernel's own answer to linking a file that the caller cannot open.
    private static readonly Errno[] Expected = [Errno.None, Errno.EPERM, Errno.ENOENT, Errno.EACCES, Errno.EBUSY, Errno.EEXIST, Errno.ESTALE];
    private static readonly string[] Directories = ["a", "b", "vault"];
    private static readonly string[] Paths = [.. from directory in Directories from file in "wxyz" select $"{directory}/{file}"];

    private readonly ConcurrentDictionary<Errno, int> outcomes = new();
    private int taggedReads;

    [Theory, BothModes]
    public async Task NoTagReachesALowerFileOrAnUnclearedUser(bool passthrough)
    {
        Mount(passthrough);
        var (inspector, random, rounds) = (new Inspector(Volume), new Random(Soak.Seed), Soak.Size(3, 100));

        for (var round = 0; round < rounds; round++)
        {
            var top = $"round{round}";
            Populate(top, random);
            Racer[] racers = [new(Volume, Mark.Lowest), new(Volume, new Mark(1, 1)), new(Volume, new Mark(3, 2)), new(Volume, Mark.Highest)];
            var work = Task.WhenAll([.. racers.Concat(racers).Select(racer => Race(racer, top, new Random(random.Next())))]);
            var (relabels, clearances) = (new Random(random.Next()), new Random(random.Next()));
            await Task.WhenAll(work, Until(work, () => Relabel(top, relabels)), Until(work, () => racers[^1].Reclear(clearances.Pick(Mark.All))));
            inspector.Survey(top);
        }

        inspector.AssertSound();
        Assert.NotEqual(0, taggedReads);
        output.WriteLine($"{rounds} rounds, {outcomes.Values.Sum()} calls, {taggedReads} reads of tags above public: {string.Join(", ", outcomes)}");
    }

    private static Task Until(Task done, Action step) => Soak.InBackground(() =>
    {
        while (!done.IsCompleted)
        {
            step();
            Thread.Sleep(10);
        }
    });

    private void Populate(string top, Random random)
    {
        Volume.AddDirectory(top);
        Array.ForEach(Directories, directory => Volume.AddDirectory($"{top}/{directory}", directory == "vault" ? "internal" : null));
        foreach (var path in Paths)
        {
            var mark = path.StartsWith('v') ? random.Pick(Mark.All) | new Mark(1, 0) : Mark.Lowest;
            Volume.AddFile($"{top}/{path}", mark.Tag(0), $"{mark}");
        }
    }

    // Without a reason, root's relabels can only raise.
    private void Relabel(string top, Random random)
    {
        var label = $"{random.Pick(Mark.All)}";
        if (random.Next(20) == 0)
        {
            Root.Labelfs("label", "set", label, $"{top}/b", "-R");
        }
        else
        {
            Count(Root.Sys.SetAttribute($"{top}/{random.Pick(Paths)}", Volume.LabelAttribute, label));
        }
    }

    private Task Race(Racer racer, string top, Random random) => Soak.InBackground(() =>
    {
        using var sys = racer.User.NewActor();
        for (var step = 0; step < 150; step++)
        {
            var (path, other) = ($"{top}/{random.Pick(Paths)}", $"{top}/{random.Pick(Paths)}");
            switch (random.Next(8))
            {
                case 0: Count(sys.Rename(path, other)); break;
                case 1: Count(sys.Link(path, other)); break;
                case 2: Count(sys.Unlink(path)); break;
                case 3: Count(sys.WriteFile(path, racer.Known.Tag(step))); break;
                default: Copy(racer, sys, path, other, random.Pick(["WRONLY|APPEND|CREAT", "RDWR|CREAT"])); break;
            }
        }
    });

    // The target is opened first, so that the read has to reckon with a handle that is already there.
    private void Copy(Racer racer, Actor sys, string from, string to, string flags)
    {
        var cleared = racer.Watch();
        var (target, source) = (Count(sys.Open(to, flags)), Count(sys.Open(from)));
        if (source.Succeeded && Count(sys.Read(source.Value)) is { Succeeded: true } read)
        {
            var mark = Mark.Of(read.Value);
            Assert.True(cleared().Dominates(mark), $"Leak: a user cleared for {cleared()} read {mark} from {from}.");
            AssertHolds(sys, source.Value, mark);
            racer.Learn(mark);
            Interlocked.Add(ref taggedReads, mark == Mark.Lowest ? 0 : 1);
        }

        var known = racer.Known;
        if (target.Succeeded && Count(sys.Write(target.Value, known.Tag(0))).Succeeded)
        {
            AssertHolds(sys, target.Value, known);
        }

        Assert.All(new[] { source, target }.Where(opened => opened.Succeeded), opened => sys.Close(opened.Value).Ok());
    }

    private void AssertHolds(Actor sys, int fd, Mark data)
    {
        var label = Count(sys.Call<string>("getxattr", fd, Volume.LabelAttribute));
        Assert.True(!label.Succeeded || Mark.Parse(label.Value).Dominates(data), $"Leak: a {label.Value} file holds {data} data.");
    }

    private T Count<T>(T reply) where T : Reply
    {
        Assert.True(Expected.Contains(reply.Errno), $"{reply}");
        outcomes.AddOrUpdate(reply.Errno, 1, (_, count) => count + 1);
        return reply;
    }

    /// <summary>A user, what the user's threads have read, and every clearance that the user has had.</summary>
    private sealed class Racer(Volume volume, Mark clearance)
    {
        private readonly List<Mark> clearances = [clearance];
        private int inForce;

        public User User { get; } = volume.AddUser($"{clearance}");

        public Mark Known { get { lock (clearances) { return field; } } private set; }

        public void Learn(Mark mark)
        {
            lock (clearances)
            {
                Known |= mark;
            }
        }

        public void Reclear(Mark next)
        {
            lock (clearances)
            {
                clearances.Add(next);
            }

            volume.Root.Labelfs("user", "set", User.Name, "--clearance", $"{next}").Ok();
            Interlocked.Increment(ref inForce);
        }

        /// <summary>The result gives the join of the clearances that may have been in force since this call.</summary>
        public Func<Mark> Watch()
        {
            var first = Volatile.Read(ref inForce);
            return () =>
            {
                lock (clearances)
                {
                    return clearances.Skip(first).Aggregate((a, b) => a | b);
                }
            };
        }
    }
}
