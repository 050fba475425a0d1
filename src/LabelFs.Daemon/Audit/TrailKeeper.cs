using LabelFs.Linux;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>Gets records into the trail: folds repeats, and counts those that cannot be written. Use it under the gate.</summary>
internal sealed class TrailKeeper
{
    private const long RetryMilliseconds = 5_000;

    private readonly Volume _volume;
    private readonly Folds _folds;
    private bool _isRunning;
    private long? _due;

    public TrailKeeper(Volume volume)
    {
        _volume = volume;
        _folds = new Folds(repeats => Keep(repeats));
    }

    /// <summary>What the last attempt to write ran into.</summary>
    public Errno Failure { get; private set; }

    private Sidecar Sidecar => _volume.Store.Sidecar;

    /// <summary>Writes the record, in the open transaction if there is one, or throws.</summary>
    public long Append(in TrailRecord record)
    {
        using Sidecar.Transaction transaction = Sidecar.Begin();
        long sequence = _volume.Store.Trail.Append(record.Time == 0 ? record with { Time = TrailRow.Microseconds(DateTimeOffset.UtcNow) } : record);
        transaction.Commit();
        return sequence;
    }

    /// <summary>Writes or folds a record that goes with no change. One that cannot be written is counted as lost.</summary>
    public Errno Keep(in TrailRecord record, bool folds = false)
    {
        if (folds && Failure == Errno.None && _folds.TryCount(record))
        {
            return Errno.None;
        }
        try
        {
            if (Failure != Errno.None || Sidecar.Reserve.LostRecords > 0)
            {
                AppendAfterLoss(record);
            }
            else
            {
                Append(record);
            }
        }
        catch (SidecarException error)
        {
            DaemonLog.Write($"the audit trail cannot be written: {error.Message}");
            Failure = error.IsFull ? Errno.ENOSPC : Errno.EIO;
            Sidecar.Reserve.LostRecords += record.Count;
            WakeIn(RetryMilliseconds);
            return Failure;
        }
        if (folds)
        {
            WakeIn(_folds.Watch(record));
        }
        return Errno.None;
    }

    public void CatchUp(TrailViewer reader)
    {
        OwnUpToLosses();
        _folds.WriteFor(reader);
    }

    public void Start()
    {
        _isRunning = true;
        OwnUpToLosses();
        Sidecar.Reserve.Restore();
    }

    public void Stop()
    {
        _isRunning = false;
        OwnUpToLosses();
        _folds.WriteAll();
    }

    private void AppendAfterLoss(TrailRecord? record)
    {
        using (Sidecar.Transaction transaction = Sidecar.Begin())
        {
            if (Sidecar.Reserve.LostRecords is var lost and > 0)
            {
                Append(new TrailRecord(TrailEvents.Lost, "record")
                {
                    Pid = Environment.ProcessId,
                    Count = lost,
                    Detail = $"{lost} {(lost == 1 ? "record was" : "records were")} lost while the trail could not be written",
                });
            }
            if (record is { } next)
            {
                Append(next);
            }
            transaction.Commit();
        }
        (Failure, Sidecar.Reserve.LostRecords) = (Errno.None, 0);
        if (_isRunning)
        {
            Sidecar.Reserve.Restore();
        }
    }

    private void OwnUpToLosses()
    {
        try
        {
            if (Sidecar.Reserve.LostRecords > 0)
            {
                AppendAfterLoss(null);
            }
        }
        catch (SidecarException)
        {
            WakeIn(RetryMilliseconds);
        }
    }

    private void WakeIn(long milliseconds)
    {
        long due = Environment.TickCount64 + milliseconds;
        if (_isRunning && !(_due <= due))
        {
            _due = due;
            _ = Task.Delay(TimeSpan.FromMilliseconds(milliseconds)).ContinueWith(_ => Tick(due), TaskScheduler.Default);
        }
    }

    private void Tick(long due)
    {
        // Waking for each fold would walk the table thousands of times over.
        const long ShortestWait = 500;
        lock (_volume.Gate)
        {
            if (_due != due)
            {
                // An earlier wake has taken its place.
                return;
            }
            _due = null;
            OwnUpToLosses();
            _folds.WriteDue();
            if (_folds.Wait is { } wait)
            {
                WakeIn(Math.Max(wait, ShortestWait));
            }
        }
    }
}
