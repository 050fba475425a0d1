using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>The slow work that follows changes, kept away from requests. It sleeps while nothing changes.</summary>
internal sealed class Housekeeper : IDisposable
{
    private const int RowsPerHold = 512;
    private static readonly TimeSpan Delay = TimeSpan.FromMilliseconds(500);

    private readonly Volume _volume;
    private readonly ManualResetEventSlim _stop = new(false, spinCount: 0);
    private readonly Thread _thread;

    public Housekeeper(Volume volume)
    {
        _volume = volume;
        volume.Store.Sidecar.Committed += volume.WakeHousekeeper;
        _thread = new Thread(Run) { IsBackground = true, Name = "housekeeper" };
        _thread.Start();
    }

    public void Dispose()
    {
        _stop.Set();
        _volume.WakeHousekeeper();
        _thread.Join();
        _stop.Dispose();
    }

    private void Run()
    {
        var idleJobs = new IdleJobs(_volume);
        long nextSweep = 0;
        while (!_stop.Wait(Delay))
        {
            _volume.Untidy.Reset();
            TimeSpan sleep = Delay;
            try
            {
                Tidy();
                if (Environment.TickCount64 >= nextSweep)
                {
                    TimeSpan? again = idleJobs.Sweep();
                    nextSweep = again is null ? 0 : Environment.TickCount64 + (long)again.Value.TotalMilliseconds;
                }
                sleep = nextSweep == 0 ? Timeout.InfiniteTimeSpan : TimeSpan.FromMilliseconds(Math.Max(0, nextSweep - Environment.TickCount64));
            }
            catch (IOException failure)
            {
                DaemonLog.Write(failure.Message);
            }
            if (!_stop.IsSet)
            {
                _volume.Untidy.Wait(sleep);
            }
        }
    }

    private void Tidy()
    {
        VolumeStore store = _volume.Store;
        (long burials, bool hasGraves, bool checkpoints, bool shrank) = Locked(() =>
            (store.Intents.Burials, store.Intents.HasGraves, store.Sidecar.WantsCheckpoint, _volume.Nodes.Shrink()));
        if (shrank)
        {
            GC.Collect(2, GCCollectionMode.Aggressive, blocking: true, compacting: true);
        }

        // So that a loss of power seldom finds a new file on disk without its row.
        store.Sidecar.Sync();
        if (checkpoints)
        {
            store.Sidecar.Checkpoint(final: false);
            store.Sidecar.Checkpoint(final: false);
            lock (_volume.Gate)
            {
                store.Sidecar.Checkpoint(final: true);
            }
        }
        if (hasGraves)
        {
            store.Intents.SyncTree();
            while (Locked(() => store.Intents.Purge(burials, RowsPerHold)))
            {
                _volume.GiveWay();
            }
        }
    }

    private T Locked<T>(Func<T> action)
    {
        lock (_volume.Gate)
        {
            return action();
        }
    }
}
