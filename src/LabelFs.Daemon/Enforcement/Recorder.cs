using LabelFs.Linux;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>Turns what happens into trail records. Call it under the gate.</summary>
internal sealed class Recorder(Volume volume)
{
    private readonly byte[] _program = new byte[4096];
    private readonly (int Thread, int Process)[] _processes = new (int, int)[64];

    /// <summary>A record of who acts, on what. Its path and program are good until the next draft.</summary>
    public TrailRecord Draft(Caller caller, string @event, Node? node = null) => new(@event, caller.Operation)
    {
        Uid = caller.Uid,
        Job = caller.Job.Id,
        JobLabel = caller.Job.Label,
        Pid = ProcessOf(caller.Pid),
        Program = _program.AsMemory(0, new HostProcess(caller.Pid).ReadProgram(_program).Length),
        ObjectId = node?.ObjectId ?? default,
        Path = node is null ? default : volume.Nodes.PathOf(node),
        Label = node?.Protection.Label,
        Reason = caller.Reason,
    };

    /// <summary>Writes the record of a change, in the change's transaction if one is open. If it throws, the change must not happen.</summary>
    public long Append(in TrailRecord record)
    {
        using Sidecar.Transaction transaction = volume.Store.Sidecar.Begin();
        long sequence = volume.Store.Trail.Append(record with { Time = (DateTime.UtcNow - DateTime.UnixEpoch).Ticks / TimeSpan.TicksPerMicrosecond });
        transaction.Commit();
        return sequence;
    }

    /// <summary>Writes a record that goes with no change, and says whether the operation may go on.</summary>
    public Errno Note(Caller caller, in TrailRecord record)
    {
        bool isPartOfChange = volume.Store.Sidecar.Database.InTransaction;
        try
        {
            Append(record);
            return Errno.None;
        }
        catch (SidecarException error) when (!isPartOfChange)
        {
            return !volume.Policy.Audit.RefuseWhenFull || caller.Job.IsAdministrator ? Errno.None : error.IsFull ? Errno.ENOSPC : Errno.EIO;
        }
    }

    public Errno Opened(Caller caller, Node node, string access) => volume.Policy.Audit.RecordsOpen(node.Protection.Label, caller.Uid)
        ? Note(caller, Draft(caller, TrailEvents.Open, node) with { Detail = access })
        : Errno.None;

    /// <summary>One that is higher than its directory is always recorded, because that is how it got its label.</summary>
    public void Created(Caller caller, Node directory, ObjectId id, ReadOnlyMemory<byte> path, Protection protection)
    {
        if (protection.Label != directory.Protection.Label || volume.Policy.Audit.RecordsOpen(protection.Label, caller.Uid))
        {
            Append(Draft(caller, TrailEvents.Create) with { ObjectId = id, Path = path, Label = protection.Label, Before = directory.Protection.Label, After = protection.Label });
        }
    }

    public void Refused(Caller caller, Node? node, in Decision decision, Node? obstacle)
    {
        string? detail = obstacle is null || obstacle == node ? null : "because of a file that the job has open for writing";
        _ = Note(caller, Breach(caller, node, decision) with { Outcome = TrailOutcomes.Refused, Detail = detail });
    }

    /// <summary>Records what is notable about an allowed decision: a waived rule or a privilege.</summary>
    public Errno Remark(Caller caller, Node? node, in Decision decision) =>
        decision.Rule != Rule.None ? Note(caller, Breach(caller, node, decision) with { Outcome = TrailOutcomes.WouldRefuse })
        : decision.Privilege != Privilege.None ? Note(caller, Draft(caller, TrailEvents.Privilege, node) with { Privilege = Names(decision.Privilege) })
        : Errno.None;

    public long Rose(Caller caller, Job job, Node? source, Label label) =>
        Append(Draft(caller, TrailEvents.Rise, source) with { Uid = job.Uid, Job = job.Id, JobLabel = job.Label, Before = job.Label, After = label });

    /// <param name="used">Null for a file that was not asked about, but rises with a job that can write it.</param>
    public void Changed(Caller caller, Node node, Protection next, Privilege? used)
    {
        Protection current = node.Protection;
        TrailRecord record = Draft(caller, TrailEvents.Raise, node) with { Privilege = Names(used ?? Privilege.None) };
        if (next.Label != current.Label || next.Ceiling != current.Ceiling || next.Integrity != current.Integrity)
        {
            bool isRelabel = used is not null && (caller.IsCommand || next.Label == current.Label);
            Append(record with
            {
                Event = isRelabel ? TrailEvents.Relabel : TrailEvents.Raise,
                Before = current.Label,
                After = next.Label,
                Detail = used is null ? "open for writing when the job rose" : OtherLabels(current, next),
            });
        }
        if (!Equals(next.Acd, current.Acd))
        {
            Append(record with { Event = TrailEvents.Acd, Detail = next.Acd is { } acd ? (acd.IsReleased ? "released: " : "") + acd.Format(IAccounts.Numeric) : "deleted" });
        }
        if (next.Lockword != current.Lockword)
        {
            Append(record with { Event = TrailEvents.Lockword, Detail = next.Lockword is null ? "cleared" : "set" });
        }
    }

    public void Exempted(Caller caller, Flow flow, Privilege used) =>
        Append(Draft(caller, TrailEvents.Privilege, flow.Node) with { Uid = flow.Job.Uid, Job = flow.Job.Id, JobLabel = flow.Job.Label, Privilege = Names(used) });

    private static string? Names(Privilege used) => used == Privilege.None ? null
        : used.HasFlag(Privilege.Manage) ? "manage" : PrivilegeSet.Of(used).ToString();

    private string? OtherLabels(Protection current, Protection next)
    {
        string? ceiling = next.Ceiling == current.Ceiling ? null : $"ceiling {volume.Policy.Labels.Format(next.Ceiling)}";
        string? integrity = next.Integrity == current.Integrity ? null : $"integrity {volume.Policy.Integrity.Format(next.Integrity)}";
        return ceiling is not null && integrity is not null ? $"{ceiling}, {integrity}" : ceiling ?? integrity;
    }

    private TrailRecord Breach(Caller caller, Node? node, in Decision decision) => Draft(caller, TrailEvents.Refusal, node) with
    {
        Rule = decision.Rule.ToString(),
        Reason = decision.Explain(volume.Policy, IAccounts.Numeric),
    };

    // The kernel names the thread. Finding its process is slow, so the last few answers are kept.
    private int ProcessOf(int thread)
    {
        ref (int Thread, int Process) known = ref _processes[thread % _processes.Length];
        if (known.Thread != thread)
        {
            known = (thread, new HostProcess(thread).Leader.Pid);
        }
        return known.Process;
    }
}
