using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using LabelFs.Linux;
using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary>A failure, or a change that a dry run would make.</summary>
/// <param name="Path">From the object at which the relabel started, escaped.</param>
/// <param name="Refusal">Null where the system failed and no rule refused.</param>
internal readonly record struct RelabelReport(string Path, Errno Error, Decision? Refusal = null, Protection? From = null, Protection? To = null);

/// <summary>
/// Relabels an object or a tree. A directory is widened before its children and narrowed after them, so that each
/// child stays within it. It holds the gate for one small batch at a time.
/// </summary>
/// <param name="report">Called outside the gate.</param>
internal sealed class Relabeller(Volume volume, Caller caller, Relabelling wanted, Action<RelabelReport> report)
{
    private const int BatchSize = 128;

    private readonly List<RelabelReport> _reports = [];

    public bool IsRecursive { get; init; }

    public bool IsDryRun { get; init; }

    /// <summary>Called outside the gate after each batch. It may throw to stop the work.</summary>
    public Action? Progress { get; init; }

    public long Changed { get; private set; }

    public long Unchanged { get; private set; }

    public long Failed { get; private set; }

    /// <summary>The caller keeps the node alive, and does not hold the gate.</summary>
    public void Relabel(Node node) => Visit(node, "", null);

    private string Below(Node directory, string path, BytePath name) =>
        (path.Length > 0 ? path + "/" : "") + (RelabelRules.MayReportNames(caller.Subject, directory.Target) ? FileText.Escape(name.Bytes) : "(name withheld)");

    private Decision Decide(Node node, LabelRange? within)
    {
        LabelRange range = within ?? node.Surroundings(directory => (directory.Pending ?? directory.Protection).Range);
        return RelabelRules.Relabel(caller.Subject, node.Target, range, wanted.AppliedTo(node.Protection, range), wanted.Reason is not null);
    }

    /// <summary>Returns what the object is afterwards, or in a dry run would be.</summary>
    private Protection Visit(Node node, string path, LabelRange? within)
    {
        if (!node.IsDirectory)
        {
            return Finish(node, path, within);
        }
        Protection? next = null;
        bool narrows = false;
        bool goesOn = Attempt(path, () => Prepare(node, within, out next, out narrows));
        try
        {
            if (next is not null && (IsRecursive || narrows) && !VisitChildren(node, path, next.Range))
            {
                goesOn = Attempt(path, () => volume.Enforcer.Refuse(caller, node, Decision.Refuse(Rule.ChildrenOutside)));
            }
            return goesOn ? Finish(node, path, within) : node.Protection;
        }
        finally
        {
            lock (volume.Gate)
            {
                node.Pending = next is null ? node.Pending : null;
            }
        }
    }

    private Errno Prepare(Node directory, LabelRange? within, out Protection? next, out bool narrows)
    {
        (next, narrows) = (null, false);
        Protection current = directory.Protection;
        Decision decision = Decide(directory, within).And(IsRecursive ? RelabelRules.Descend(caller.Subject, directory.Target) : Decision.Allow);
        if (!decision.Allowed)
        {
            return Refuse(directory, decision);
        }
        if (directory.Pending is not null || !RuntimeHelpers.TryEnsureSufficientExecutionStack())
        {
            return directory.Pending is not null ? Errno.EBUSY : Errno.ELOOP;
        }
        Protection result = decision.Result ?? current;
        narrows = current.IsQuarantined || !result.Range.Contains(current.Range);
        Protection widened = current with { Label = current.Label.Dominates(result.Label) ? result.Label : current.Label, Ceiling = current.Ceiling.Join(result.Ceiling) };
        if (IsRecursive && !IsDryRun && !current.IsQuarantined && widened != current)
        {
            if (volume.Enforcer.Enact(caller, directory, decision with { Result = widened }) is var error and not Errno.None)
            {
                return error;
            }

            // Finish will find nothing left to do.
            (Changed, Unchanged) = widened == result ? (Changed + 1, Unchanged - 1) : (Changed, Unchanged);
        }
        next = result;
        directory.Pending = IsDryRun ? current : result;
        return Errno.None;
    }

    private Protection Finish(Node node, string path, LabelRange? within)
    {
        Protection? result = null;
        bool done = Attempt(path, () =>
        {
            Decision decision = Decide(node, within);
            Protection before = node.Protection;
            Errno error = !decision.Allowed ? Refuse(node, decision) : IsDryRun ? Errno.None : volume.Enforcer.Enact(caller, node, decision);
            result = decision.Result;
            if (error == Errno.None && IsDryRun && result is not null)
            {
                _reports.Add(new RelabelReport(path, Errno.None, null, before, result));
            }
            return error;
        });
        Changed += done && result is not null ? 1 : 0;
        Unchanged += done && result is null ? 1 : 0;
        return done && result is not null ? result : node.Protection;
    }

    /// <summary>Returns whether all of them fit the range afterwards. What arrives meanwhile is made to fit by <see cref="Node.Pending"/>.</summary>
    private bool VisitChildren(Node directory, string path, LabelRange range)
    {
        bool allFit = true;
        List<(Node Node, string Path)> slow = [];
        foreach (byte[][] batch in volume.NamesIn(directory).Chunk(BatchSize))
        {
            try
            {
                allFit &= RelabelBatch(directory, path, batch, range, slow);
                foreach ((Node node, string childPath) in slow)
                {
                    allFit &= RelabelRules.Fits(volume.Policy, Visit(node, childPath, IsDryRun || !node.IsDirectory ? range : null), range);
                }
            }
            finally
            {
                LetGo(slow.ConvertAll(child => child.Node));
                slow.Clear();
            }
            Progress?.Invoke();
            volume.GiveWay();
        }
        return allFit;
    }

    // Closed files that may be relabelled share one commit. All else is left to be done one by one.
    private bool RelabelBatch(Node directory, string path, byte[][] names, LabelRange range, List<(Node, string)> slow)
    {
        bool allFit = true;
        List<Step> steps = [];
        List<Node> held = [];
        lock (volume.Gate)
        {
            try
            {
                foreach (byte[] name in names)
                {
                    if (volume.Nodes.Resolve(directory, BytePath.Within(name), out FileStatus status) is not { } node)
                    {
                        continue;
                    }
                    node.Holds++;
                    if (!IsRecursive || !RelabelRules.IsSweptUp(caller.Subject, node.Target, directory.Target))
                    {
                        held.Add(node);
                        allFit &= RelabelRules.Fits(volume.Policy, node.Protection, range);
                    }
                    else if (!IsDryRun && !volume.EarlierMounts.Any && node is { IsDirectory: false, Open: null } && status.Links == 1 && Decide(node, range) is { Allowed: true } decision)
                    {
                        held.Add(node);
                        steps.Add(new Step(node, decision));
                    }
                    else
                    {
                        slow.Add((node, Below(directory, path, BytePath.Within(name))));
                    }
                }
                volume.Enforcer.Enact(caller, CollectionsMarshal.AsSpan(steps)).Check("relabelling");
            }
            finally
            {
                LetGo(held);
            }
        }
        int changed = steps.Count(step => step.Decision.Result is not null);
        (Changed, Unchanged) = (Changed + changed, Unchanged + steps.Count - changed);
        return allFit;
    }

    private void LetGo(List<Node> nodes)
    {
        lock (volume.Gate)
        {
            foreach (Node node in nodes)
            {
                node.Holds--;
                volume.Nodes.Release(node);
            }
        }
    }

    private Errno Refuse(Node node, in Decision decision)
    {
        caller.Refusal = decision;
        return IsDryRun ? Enforcer.ErrnoOf(decision.Rule) : volume.Enforcer.Refuse(caller, node, decision);
    }

    private bool Attempt(string path, Func<Errno> action)
    {
        Errno error;
        caller.Doubts.Reset();
        caller.Refusal = Decision.Allow;
        while (true)
        {
            lock (volume.Gate)
            {
                error = action();
            }
            if (error != Enforcer.Restart)
            {
                break;
            }
            volume.Settle(caller);
        }
        if (error != Errno.None)
        {
            Failed++;
            _reports.Add(new RelabelReport(path, error, caller.Refusal.Allowed ? null : caller.Refusal));
        }
        _reports.ForEach(report);
        _reports.Clear();
        return error == Errno.None;
    }
}
