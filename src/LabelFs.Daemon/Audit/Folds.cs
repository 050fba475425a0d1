using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>
/// Counts the repeats of records that have been written once. A chained record cannot be changed, so the repeats become one
/// more record with a count, at intervals that double while the loop lasts. Use it under the gate.
/// </summary>
internal sealed class Folds(Action<TrailRecord> write)
{
    private const int Capacity = 4096;
    private const long FirstInterval = 2_000, LongestInterval = 600_000, LongestOnRequest = 32_000;

    private readonly Dictionary<Key, Fold> _folds = [];

    /// <summary>In milliseconds, until <see cref="WriteDue"/> has work; null for never.</summary>
    public long? Wait => _folds.Count == 0 ? null : Math.Max(0, _folds.Values.Min(fold => fold.Due) - Environment.TickCount64);

    /// <summary>Counts the record if it is a repeat.</summary>
    public bool TryCount(in TrailRecord record)
    {
        if (!_folds.TryGetValue(Key.Of(record), out Fold? fold))
        {
            return false;
        }
        fold.Record = fold.Record with { Time = record.Time, Pid = record.Pid };
        fold.Repeats++;
        return true;
    }

    /// <summary>Starts to count the repeats of a record. Returns the milliseconds until they are due.</summary>
    public long Watch(in TrailRecord record)
    {
        if (_folds.Count >= Capacity)
        {
            WriteAll();
            _folds.Clear();
        }
        _folds[Key.Of(record)] = new Fold(record with { Path = record.Path.ToArray(), Program = record.Program.ToArray() });
        return FirstInterval;
    }

    /// <summary>Writes the counts that are due, and forgets the records that have stopped repeating.</summary>
    public void WriteDue()
    {
        foreach ((Key key, Fold fold) in _folds)
        {
            if (fold.Due <= Environment.TickCount64 && !Write(fold))
            {
                _folds.Remove(key);
            }
        }
    }

    public void WriteAll() => Write(_ => true);

    /// <summary>
    /// For a reader of the trail. Users bring out their own counts only a few times, or reading in a loop would undo the folding,
    /// and nobody brings out the count of the reads themselves.
    /// </summary>
    public void WriteFor(TrailViewer reader) => Write(fold =>
        !(fold.Record.Event == TrailEvents.Privilege && fold.Record.Operation.StartsWith("audit", StringComparison.Ordinal))
        && (reader.IsAuditor || (fold.Record.Uid == reader.Uid && fold.Interval <= LongestOnRequest)));

    private void Write(Func<Fold, bool> wanted)
    {
        foreach (Fold fold in _folds.Values.Where(wanted))
        {
            Write(fold);
        }
    }

    private bool Write(Fold fold)
    {
        if (fold.Repeats == 0)
        {
            return false;
        }
        write(fold.Record with { Count = fold.Repeats });
        fold.Repeats = 0;
        fold.Interval = Math.Min(fold.Interval * 2, LongestInterval);
        fold.Due = Environment.TickCount64 + fold.Interval;
        return true;
    }

    private sealed class Fold(TrailRecord record)
    {
        public TrailRecord Record { get; set; } = record;

        public long Repeats { get; set; }

        public long Interval { get; set; } = FirstInterval;

        public long Due { get; set; } = Environment.TickCount64 + FirstInterval;
    }

    // All but the time and the pid: a shell loop has a new process each time round.
    private readonly record struct Key(
        string Event, string Operation, string Outcome, long Job, ObjectId ObjectId, Label? Label, Label? JobLabel, string? Reason, string? Detail,
        string? Privilege, int Names)
    {
        public static Key Of(in TrailRecord record)
        {
            var names = default(HashCode);
            names.AddBytes(record.Path.Span);
            names.AddBytes(record.Program.Span);
            return new Key(
                record.Event, record.Operation, record.Outcome, record.Job, record.ObjectId, record.Label, record.JobLabel, record.Reason, record.Detail,
                record.Privilege, names.ToHashCode());
        }
    }
}
