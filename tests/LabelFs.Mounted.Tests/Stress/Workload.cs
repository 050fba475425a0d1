using System.Collections.Immutable;
using Item = LabelFs.Mounted.Tests.Inspector.Item;

namespace LabelFs.Mounted.Tests;

/// <summary>
/// Random legal changes in one directory, by jobs at each level, until one fails. It knows what was acknowledged, and what the
/// one change that failed would have done.
/// </summary>
internal sealed class Workload
{
    private readonly string top;
    private readonly Actor[] jobs;
    private readonly Random random;
    private ImmutableSortedDictionary<string, Item> acknowledged = ImmutableSortedDictionary<string, Item>.Empty;
    private ImmutableSortedDictionary<string, Item> attempted;
    private (string Path, Mark Label) labelInFlight;
    private int serial;

    /// <param name="volume">The volume.</param>
    /// <param name="top">A directory to create and work in.</param>
    /// <param name="jobs">From <see cref="Enrol"/>.</param>
    /// <param name="seed">For the choice of changes.</param>
    public Workload(Volume volume, string top, User[] jobs, int seed)
    {
        this.top = top;
        this.jobs = [.. jobs.Select(job => job.NewActor())];
        random = new Random(seed);
        volume.AddDirectory(top);
        volume.AddDirectory($"{top}/vault", $"{Level(2)}");
        attempted = acknowledged = acknowledged.Add("vault", new Item(Level(2), null));
    }

    public int Changes { get; private set; }

    /// <summary>A user for each level whose job starts there, cleared for all four.</summary>
    public static User[] Enrol(Volume volume) => [.. Enumerable.Range(0, 4).Select(level => volume.AddUser("secret", floor: $"{Level(level)}"))];

    /// <summary>Returns the failure that ended the run, or null if the limit or the token did.</summary>
    public Reply Run(int limit, CancellationToken stop = default)
    {
        for (; limit > 0 && !stop.IsCancellationRequested; limit--, Changes++)
        {
            if (Change() is { Succeeded: false } failure)
            {
                return failure;
            }

            (acknowledged, labelInFlight) = (attempted, default);
        }

        return null;
    }

    /// <summary>The directory holds all that was acknowledged, and the change in flight whole or not at all.</summary>
    public void Verify(Inspector inspector)
    {
        var found = inspector.Survey(top);
        Assert.True(
            Holds(acknowledged) || Holds(attempted),
            $"Found {Show(found)}\nAcknowledged {Show(acknowledged)}\nIn flight {Show(attempted)}");
        attempted = acknowledged = found.ToImmutableSortedDictionary();

        // A label goes to disk before the change that needs it, so the change in flight may have left only the label.
        bool Holds(IDictionary<string, Item> expected) => found.Count == expected.Count && expected.All(pair =>
            found.TryGetValue(pair.Key, out var item) && item.Content == pair.Value.Content
            && (item.Label == pair.Value.Label || (pair.Key, item.Label) == labelInFlight));

        static string Show(IEnumerable<KeyValuePair<string, Item>> items) => string.Join(", ", items.OrderBy(pair => pair.Key));
    }

    private static Mark Level(int level) => new(level, 0);

    private Reply Change()
    {
        var level = random.Next(4);
        var (job, mark, fresh) = (jobs[level], Level(level), $"n{++serial}");
        var paths = acknowledged.Keys.Where(path => path != "vault").ToArray();
        if (paths.Length < 4 || (paths.Length < 12 && random.Next(4) == 0))
        {
            var (creator, directory) = (random.Next(2) * level, random.Next(6) == 0);
            attempted = acknowledged.Add(fresh, new Item(Level(creator), directory ? null : ""));
            return directory ? jobs[creator].MakeDirectory(At(fresh)) : jobs[creator].WriteFile(At(fresh), "");
        }

        var (path, other) = (random.Pick(paths), random.Pick(paths));
        var item = acknowledged[path];
        var raised = item with { Label = item.Label | mark };
        labelInFlight = (path, raised.Label);
        switch (random.Next(8))
        {
            case var _ when item.Content is null:
                attempted = acknowledged.Remove(path);
                return job.RemoveDirectory(At(path));
            case 0:
                attempted = acknowledged.Remove(path);
                return job.Unlink(At(path));
            case 1:
                labelInFlight.Label |= Level(2);
                attempted = acknowledged.Remove(path).Add($"vault/{fresh}", raised with { Label = raised.Label | Level(2) });
                return job.Rename(At(path), At($"vault/{fresh}"));
            case 2 when other != path && acknowledged[other].Content is not null:
                labelInFlight.Label |= acknowledged[other].Label;
                attempted = acknowledged.Remove(path).SetItem(other, raised with { Label = raised.Label | acknowledged[other].Label });
                return job.Rename(At(path), At(other));
            case 3:
                attempted = acknowledged.SetItem(path, raised with { Content = "" });
                return job.Truncate(At(path), 0);
            default:
                attempted = acknowledged.SetItem(path, raised with { Content = item.Content + mark.Tag(serial) });
                return job.Append(At(path), mark.Tag(serial));
        }
    }

    private string At(string path) => $"{top}/{path}";
}
