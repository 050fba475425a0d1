using LabelFs.Linux;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>A decision, with the object that it is about.</summary>
/// <param name="Riser">The job that it raises, if not the caller's.</param>
internal readonly record struct Step(Node? Node, Decision Decision, Job? Riser = null);

/// <summary>Carries decisions out: records a refusal, or commits what must change before the operation may act. Call it under the gate.</summary>
internal sealed class Enforcer(Volume volume)
{
    /// <summary>Never sent: the request must leave the gate, call <see cref="Volume.Settle"/> and start again.</summary>
    public const Errno Restart = (Errno)512;

    public static Errno ErrnoOf(Rule rule) => rule switch
    {
        _ when rule.Hides() => Errno.ENOENT,
        _ when rule.IsBusy() => Errno.EBUSY,
        Rule.DoesNotFit => Errno.EXDEV,
        Rule.Lockword => Errno.ENOKEY,
        _ => Errno.EACCES,
    };

    /// <summary>As <see cref="Enact(Caller, Node?, in Decision)"/>, and lets no data flow until the labels that it relies on are on disk.</summary>
    public Errno Admit(Caller caller, Node node, in Decision decision)
    {
        Errno error = Enact(caller, node, decision);
        return error != Errno.None || IsDurable(caller, node) ? error : Restart;
    }

    public bool IsDurable(Caller caller, Node node) => volume.Store.Sidecar.IsDurable(Math.Max(caller.Job.DurableAt, node.DurableAt));

    public Errno Enact(Caller caller, Node? node, in Decision decision) => decision.IsPlain ? Errno.None : Enact(caller, [new Step(node, decision)]);

    /// <summary>All of the steps or none. It asks for a restart only before it has changed anything.</summary>
    /// <param name="alongside">Writes more to the sidecar, in the same transaction.</param>
    public Errno Enact(Caller caller, ReadOnlySpan<Step> steps, Action? alongside = null)
    {
        var plan = new FlowPlan(caller.Job, caller.Policy);
        foreach ((Node? node, Decision decision, Job? riser) in steps)
        {
            if (!decision.Allowed)
            {
                return Refuse(caller, node, decision);
            }
            plan.Add(node, decision, riser);
        }
        volume.EarlierMounts.Warn(plan);

        IEnumerable<Flow> involved = plan.Involved.Cast<Flow>();
        if (ProbeEndsAny(involved))
        {
            return Enact(caller, steps, alongside);
        }
        if (caller.Doubts.Raise(involved) || (!plan.Verdict.Allowed && caller.Doubts.WaitForClose()))
        {
            return Restart;
        }
        if (!plan.Verdict.Allowed)
        {
            return Refuse(caller, steps[0].Node, plan.Verdict, (plan.Obstacle as Flow)?.Node);
        }
        return plan.Rises.Count + plan.Changes.Count > 0 || alongside is not null ? Commit(caller, steps, plan, alongside) : Remark(caller, steps, plan);
    }

    /// <summary>Asks for restarts until the flows that <paramref name="find"/> returns are known not to have ended.</summary>
    public Errno Verify(Caller caller, Func<IEnumerable<IFlow>> find)
    {
        ProbeEndsAny(find().Cast<Flow>());
        return caller.Doubts.Raise(find().Cast<Flow>()) || (find().Any() && caller.Doubts.WaitForClose()) ? Restart : Errno.None;
    }

    /// <param name="obstacle">The open file that stood in the way, where that is not the object itself.</param>
    public Errno Refuse(Caller caller, Node? node, in Decision decision, Node? obstacle = null)
    {
        caller.Refusal = decision;
        volume.Recorder.Refused(caller, node, decision, obstacle);
        if (decision.Rule.IsViolation())
        {
            CountViolation(caller);
        }

        // An administrator does see what is quarantined, and is refused only a change to it.
        return decision.Rule == Rule.Quarantined && caller.Job.IsAdministrator ? Errno.EACCES : ErrnoOf(decision.Rule);
    }

    private bool ProbeEndsAny(IEnumerable<Flow> flows) => flows.ToList().FindAll(flow => flow.IsInDoubt && volume.Flows.Probe(flow.Node)).Count > 0;

    // Records the privileges used and the rules waived.
    private Errno Remark(Caller caller, ReadOnlySpan<Step> steps, FlowPlan plan)
    {
        Errno error = Errno.None;
        foreach ((Node? node, Decision decision, _) in steps)
        {
            bool isToldAlready = node is not null && plan.Changes.ContainsKey(node) && decision.Rule == Rule.None;
            error = error != Errno.None || isToldAlready ? error : volume.Recorder.Remark(caller, node, decision);
        }
        return error != Errno.None ? error : volume.Recorder.Remark(caller, steps.IsEmpty ? null : steps[0].Node, plan.Verdict);
    }

    private Errno Commit(Caller caller, ReadOnlySpan<Step> steps, FlowPlan plan, Action? alongside)
    {
        try
        {
            return CommitOnce(caller, steps, plan, alongside);
        }
        catch (SidecarException error) when (error.IsFull)
        {
            Step[] again = [.. steps];
            return volume.Recorder.WithReserve(caller, () => CommitOnce(caller, again, plan, alongside));
        }
    }

    private Errno CommitOnce(Caller caller, ReadOnlySpan<Step> steps, FlowPlan plan, Action? alongside)
    {
        if (volume.IsReadOnly && plan.Changes.Count > 0)
        {
            return Errno.EROFS;
        }
        VolumeStore store = volume.Store;
        List<(Job Job, Label Label, long Cause)> risen = [];
        List<(Node Node, Protection Protection)> changed = [];
        Dictionary<Node, Privilege> asked = [];
        foreach ((Node? node, Decision decision, _) in steps)
        {
            if (node is not null && decision.Result is { } result)
            {
                asked[node] = decision.Privilege;
                EnrolIfQuarantined(node, result);
            }
        }

        using (Sidecar.Transaction transaction = store.Sidecar.Begin())
        {
            foreach ((IJob riser, Label label) in plan.Rises)
            {
                var job = (Job)riser;
                long cause = volume.Recorder.Rose(caller, job, steps[0].Node, label);
                store.Jobs.Save(job.Row with { Label = label, Cause = cause });
                risen.Add((job, label, cause));
            }
            foreach ((IFlowEnd file, Protection protection) in plan.Changes)
            {
                var node = (Node)file;
                changed.Add((node, Save(node, protection)));
                volume.Recorder.Changed(caller, node, protection, asked.TryGetValue(node, out Privilege used) ? used : null, risen.Count > 0 ? risen[0].Cause : null);
            }
            foreach ((IFlow flow, Privilege used) in plan.Exempted)
            {
                volume.Recorder.Exempted(caller, (Flow)flow, used);
            }
            Remark(caller, steps, plan).Check("writing the audit trail");
            alongside?.Invoke();
            transaction.Commit();
        }

        long commit = store.Sidecar.Commits;
        foreach ((Job job, Label label, long cause) in risen)
        {
            (job.Label, job.Cause, job.DurableAt) = (label, cause, commit);
        }
        foreach ((Node node, Protection protection) in changed)
        {
            Protection before = node.Protection;
            node.Protection = protection;
            node.DurableAt = volume.Nodes.LastProtectionChange = commit;
            volume.Cache.Changed(node, before);
        }
        return Errno.None;
    }

    // A file that is deleted but open has no row to keep.
    private Protection Save(Node node, Protection protection) =>
        node.FirstName is null && volume.Nodes.Tree.Status(node).Links == 0 ? protection : volume.Store.Objects.Save(node.ObjectId, protection);

    private void EnrolIfQuarantined(Node node, Protection protection)
    {
        if (!node.ObjectId.IsSet)
        {
            FileStatus status = volume.Nodes.Tree.Status(node);
            node.ObjectId = volume.Store.Enrol(volume.Nodes.Tree.Locate(node), protection, status);
        }
    }

    private void CountViolation(Caller caller)
    {
        User before = caller.Job.User, after = before.AfterViolation(volume.Policy);
        if (after == before)
        {
            return;
        }
        volume.Jobs.Update([after]);
        using Sidecar.Transaction transaction = volume.Store.Sidecar.Begin();
        volume.Store.Users.Save(after);
        if (after.IsSuspended)
        {
            volume.Recorder.Append(volume.Recorder.Draft(caller, TrailEvents.User) with { Detail = $"suspended after {after.Violations} violations" });
        }
        transaction.Commit();
    }
}
