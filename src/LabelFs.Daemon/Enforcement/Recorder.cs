using LabelFs.Linux;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>Turns what happens into trail records. Call it under the gate.</summary>
internal sealed class Recorder(Volume volume)
{
    private readonly (int Thread, int Process)[] _processes = new (int, int)[64];
    private readonly Dictionary<Privilege, string> _privilegeNames = [];
    private readonly TrailKeeper _keeper = new(volume);
    private readonly SyslogForwarder _syslog = new(volume);

    public LastRefusals Refusals { get; } = new(volume);

    /// <summary>A record of who acts, on what. Its path is good until the next draft.</summary>
    public TrailRecord Draft(Caller caller, string @event, Node? node = null) => new(@event, caller.Operation)
    {
        Uid = caller.Uid,
        Job = caller.Job.Id,
        JobLabel = caller.Job.Label,
        Pid = ProcessOf(caller.Pid),
        Program = caller.Program,
        ObjectId = node?.ObjectId ?? default,
        Path = node is null ? default : volume.Nodes.PathOf(node),
        Label = node?.Protection.Label,
        Reason = caller.Reason,
        Cause = @event == TrailEvents.Open ? 0 : caller.Job.Cause,
    };

    /// <summary>Writes the record of a change, in the change's transaction if one is open. If it throws, the change must not happen.</summary>
    public long Append(in TrailRecord record) => _keeper.Append(record);

    /// <summary>Writes a record that goes with no change, and says whether the operation may go on. Repeats of refusals and uses of a privilege are folded.</summary>
    public Errno Note(Caller caller, in TrailRecord record)
    {
        if (volume.Store.Sidecar.Database.InTransaction)
        {
            Append(record);
            return Errno.None;
        }
        Errno error = _keeper.Keep(
            record with { Time = TrailRow.Microseconds(DateTimeOffset.UtcNow) }, folds: record.Outcome != TrailOutcomes.Allowed || record.Event == TrailEvents.Privilege);
        if (error == Errno.None || MayGoUnrecorded(caller))
        {
            return Errno.None;
        }
        if (record.Outcome != TrailOutcomes.Refused)
        {
            Refusals.Remember(caller, null, Decision.Refuse(Rule.TrailFull), null, record.Path);
        }
        return error;
    }

    /// <summary>What <see cref="Opened"/> would run into, as far as the last attempt to write tells.</summary>
    public Decision MayOpen(Caller caller, Node node) =>
        _keeper.Failure != Errno.None && volume.Policy.Audit.RecordsOpen(node.Protection.Label, caller.Uid) && !MayGoUnrecorded(caller)
            ? Decision.Refuse(Rule.TrailFull)
            : Decision.Allow;

    /// <summary>Runs a transaction. On a full disk, those whom that must not stop get to try again with space from the reserve.</summary>
    public T WithReserve<T>(Caller caller, Func<T> transaction)
    {
        SpaceReserve reserve = volume.Store.Sidecar.Reserve;
        try
        {
            return transaction();
        }
        catch (SidecarException error) when (error.IsFull && MayGoUnrecorded(caller))
        {
            if (!reserve.TryLend())
            {
                throw;
            }
        }
        try
        {
            return transaction();
        }
        finally
        {
            reserve.Restore();
        }
    }

    public void Mounted()
    {
        Append(OfDaemon(TrailEvents.Mount));
        _syslog.Configure();
        volume.Jobs.Refreshed += _syslog.Configure;
        _keeper.Start();
    }

    public void Unmounted()
    {
        _keeper.Stop();
        _ = _keeper.Keep(OfDaemon(TrailEvents.Unmount));
        _syslog.Stop();
    }

    /// <summary>Brings the trail up to date for a reader, and records the privilege that they use. A full disk never stops that.</summary>
    public void Reading(Caller caller, Privilege used)
    {
        _keeper.CatchUp(TrailViewer.Of(caller.Subject));
        if (used != Privilege.None)
        {
            _ = Note(caller, Draft(caller, TrailEvents.Privilege) with { Privilege = Names(used) });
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
        Refusals.Remember(caller, node, decision, obstacle, node is null ? default : volume.Nodes.PathOf(node));
        string? detail = obstacle is null || obstacle == node ? null : "because of a file that the job has open for writing";
        _ = Note(caller, Breach(caller, node, decision) with { Outcome = TrailOutcomes.Refused, Detail = detail });
    }

    /// <summary>Records what is notable about an allowed decision: a waived rule or a privilege.</summary>
    public Errno Remark(Caller caller, Node? node, in Decision decision) =>
        decision.Rule != Rule.None ? Note(caller, Breach(caller, node, decision) with { Outcome = TrailOutcomes.WouldRefuse })
        : decision.Privilege != Privilege.None ? Note(caller, Draft(caller, TrailEvents.Privilege, node) with { Privilege = Names(decision.Privilege) })
        : Errno.None;

    public long Rose(Caller caller, Job job, Node? source, Label label) =>
        Append(Draft(caller, TrailEvents.Rise, source) with
        {
            Uid = job.Uid,
            Job = job.Id,
            JobLabel = job == caller.Job ? job.Label : job.Label.Join(caller.Job.Label),
            Before = job.Label,
            After = label,
            Detail = job == caller.Job ? null : $"with job {caller.Job.Id}",
            Cause = job.Cause,
        });

    /// <param name="used">Null for a file that was not asked about, but rises with a job that can write it.</param>
    /// <param name="rise">The record of the job's rise in the same transaction, if there is one.</param>
    public void Changed(Caller caller, Node node, Protection next, Privilege? used, long? rise = null)
    {
        Protection current = node.Protection;
        TrailRecord record = Draft(caller, TrailEvents.Raise, node) with { Privilege = Names(used ?? Privilege.None), Cause = rise ?? caller.Job.Cause };
        if (next.Label != current.Label || next.Ceiling != current.Ceiling || next.Integrity != current.Integrity)
        {
            bool isRelabel = used is not null && ((caller.IsCommand && IsRelabelling(caller.Operation)) || next.Label == current.Label);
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
            Append(record with { Event = TrailEvents.Acd, Detail = next.Acd is { } acd ? Describe(acd) : "deleted" });
        }
        if (next.Lockword != current.Lockword)
        {
            Append(record with { Event = TrailEvents.Lockword, Detail = next.Lockword is null ? "cleared" : "set" + Until(next.Lockword.Expires) });
        }
    }

    public void Exempted(Caller caller, Flow flow, Privilege used) =>
        Append(Draft(caller, TrailEvents.Privilege, flow.Node) with { Uid = flow.Job.Uid, Job = flow.Job.Id, JobLabel = flow.Job.Label, Privilege = Names(used) });

    // Other commands change a label only as any write does.
    private static bool IsRelabelling(string operation) =>
        operation.StartsWith("label ", StringComparison.Ordinal) || operation is "setxattr" or "check" or "restore";

    private static string Until(long? expires) => expires is { } time ? $" until {DateTimeOffset.FromUnixTimeSeconds(time):u}" : "";

    private static string Describe(Acd acd) => (acd.IsReleased ? "released: " : "")
        + string.Join("; ", acd.Entries.GroupBy(entry => entry.Expires).Select(due => acd.WithEntries(due).Format(IAccounts.Numeric) + Until(due.Key)));

    // Listing and deleting are how a full disk is mended.
    private bool MayGoUnrecorded(Caller caller) =>
        !volume.Policy.Audit.RefuseWhenFull || caller.Job.IsAdministrator || caller.Operation is "list" or "unlink" or "rmdir";

    private TrailRecord OfDaemon(string @event) => new(@event, @event) { Pid = Environment.ProcessId, Detail = FileText.Escape(volume.MountPoint) };

    private string? Names(Privilege used) => used == Privilege.None ? null
        : _privilegeNames.TryGetValue(used, out string? names) ? names
        : _privilegeNames[used] = string.Join(',', new[] { $"{PrivilegeSet.Of(used & ~Privilege.Manage)}", used.HasFlag(Privilege.Manage) ? "manage" : "" }.Where(name => name != ""));

    private string? OtherLabels(Protection current, Protection next)
    {
        string? ceiling = next.Ceiling == current.Ceiling ? null : $"ceiling {volume.Policy.Labels.Format(next.Ceiling)}";
        string? integrity = next.Integrity == current.Integrity ? null : $"integrity {volume.Policy.Integrity.Format(next.Integrity)}";
        return ceiling is not null && integrity is not null ? $"{ceiling}, {integrity}" : ceiling ?? integrity;
    }

    private TrailRecord Breach(Caller caller, Node? node, in Decision decision) => Draft(caller, TrailEvents.Refusal, node) with
    {
        Rule = decision.Rule.Name(),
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
