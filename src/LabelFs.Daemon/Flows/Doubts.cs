using LabelFs.Linux;

namespace LabelFs.Daemon;

/// <summary>
/// The flows that stand in one request's way but may have ended. They are looked into outside the gate,
/// and the request then starts again.
/// </summary>
internal sealed class Doubts
{
    // A RELEASE can trail its close by as long as the file's read-ahead takes.
    private static readonly int[] WaitMilliseconds = [1, 4, 15];
    private const int MostLooks = 4;

    private readonly List<(Flow Flow, int Epoch)> _queued = [];
    private readonly HashSet<(Flow Flow, int Epoch)> _examined = [];
    private int _looks;
    private int _waits;
    private bool _mustWait;

    public void Reset()
    {
        _queued.Clear();
        _examined.Clear();
        (_looks, _waits, _mustWait) = (0, 0, false);
    }

    /// <summary>Returns whether any of the flows is worth a look.</summary>
    public bool Raise(IEnumerable<Flow> flows)
    {
        _queued.AddRange(flows.Where(flow => _looks < MostLooks && flow.IsInDoubt).Select(flow => (flow, flow.Epoch)).Where(_examined.Add));
        return _queued.Count > 0;
    }

    /// <summary>Returns false once the request has waited long enough for handles to close.</summary>
    public bool WaitForClose() => _mustWait = _waits < WaitMilliseconds.Length;

    public void Settle(Volume volume)
    {
        if (_mustWait)
        {
            _mustWait = false;
            Thread.Sleep(WaitMilliseconds[_waits++]);
            volume.EarlierMounts.Review();
        }
        _looks += _queued.Count > 0 ? 1 : 0;
        foreach (IGrouping<uint, (Flow Flow, int Epoch)> ofUser in _queued.GroupBy(doubt => doubt.Flow.Job.Uid))
        {
            Holdings holdings = Holdings.Of(ofUser.Key, volume.Device);
            lock (volume.Gate)
            {
                foreach ((Flow flow, _) in ofUser.Where(doubt => holdings.IsComplete && doubt.Flow.Epoch == doubt.Epoch))
                {
                    Narrow(volume, flow, holdings);
                }
            }
        }
        _queued.Clear();
    }

    private static void Narrow(Volume volume, Flow flow, Holdings holdings)
    {
        // A file's descriptors are counted as handles, so only a mapping keeps a closed one alive.
        List<HeldFile> held = [.. holdings.Files.Where(holding => holding.File.Mapped || flow.Node.FileKind != FileKind.File)
            .Where(holding => holding.File.Inode == flow.Node.Inode && volume.Jobs.Confined.MayBelong(holding.Process, flow.Job)).Select(holding => holding.File)];
        if (flow.Node.FileKind == FileKind.File && held.Count > 0)
        {
            flow.MayStillWrite &= held.Exists(file => file.Writable);
        }
        else if (held.Count == 0 && !(flow.Node.FileKind == FileKind.Fifo && holdings.IsOpeningFifo))
        {
            volume.Flows.EndLingering(flow);
        }
    }
}
