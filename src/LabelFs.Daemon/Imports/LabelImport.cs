using LabelFs.Control;
using LabelFs.Linux;
using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary>
/// Relabels many objects in one commit. Each is judged against what its directory will be, so the order of rows does not matter.
/// </summary>
internal sealed class LabelImport(CommandCall call, StagedLabels staged, LabelImportRequest request)
{
    private const int BatchSize = 128;

    private readonly Volume _volume = call.Volume;
    private readonly Dictionary<Node, Decision> _plan = [];

    // The directories that this import has marked as pending, with the range that their children are checked against.
    private readonly Dictionary<Node, LabelRange> _narrowed = [];

    public ImportResult Run()
    {
        call.Caller.Reason = LabelHandlers.ParseReason(request.Reason);
        try
        {
            List<ImportProblem> problems = [.. staged.Problems, .. call.Locked(() => Plan(canNarrow: true))];
            if (problems.Count == 0)
            {
                problems.AddRange(RefuseMisfits([.. _narrowed.Keys.Where(directory => !ChildrenFit(directory))]));
            }
            return problems.Count > 0 ? new ImportResult { Problems = problems } : request.DryRun ? call.Locked(Summary) : call.Change(Commit);
        }
        finally
        {
            call.Locked(() => _narrowed.Keys.ToList().ForEach(directory => directory.Pending = null));
        }
    }

    private static int Depth(Node directory)
    {
        int depth = 0;
        for (Link? link = directory.FirstName; link is not null; link = link.Parent.FirstName)
        {
            depth++;
        }
        return depth;
    }

    private List<ImportProblem> Plan(bool canNarrow)
    {
        if (!ReferenceEquals(staged.Policy, call.Policy))
        {
            throw new ControlException(ControlFailure.Failed, "the policy was replaced during the import; run it again");
        }
        _plan.Clear();
        List<ImportProblem> problems = [];
        Subject subject = call.Subject;
        foreach ((Node node, (int line, Relabelling wanted)) in staged.Rows.OrderBy(row => row.Key.IsDirectory ? Depth(row.Key) : int.MaxValue))
        {
            if (node.FirstName is null && node != _volume.Nodes.Top)
            {
                problems.Add(new ImportProblem(line, ControlFailure.Failed, Errno.ENOENT.Describe()));
                continue;
            }
            LabelRange range = node.Surroundings(directory => Planned(directory)?.Range ?? directory.AsParent.Protection.Range);
            _plan[node] = RelabelRules.Relabel(subject, node.Target, range, wanted.AppliedTo(node.Protection, range), call.Caller.Reason is not null);
            if (node.IsDirectory && Planned(node) is { } next && !Reserve(node, next, canNarrow))
            {
                problems.Add(new ImportProblem(line, ControlFailure.Failed, "another command is relabelling this directory"));
            }
        }
        return [.. problems, .. call.Refusals(_plan.Select(step => (LineOf(step.Key), (Node?)step.Key, step.Value)), request.DryRun)];
    }

    private Protection? Planned(Node node) => _plan.TryGetValue(node, out Decision decision) && decision.Allowed ? decision.Result : null;

    private int LineOf(Node node) => staged.Rows[node].Line;

    // Children are checked outside the gate. What arrives meanwhile must fit both ranges, for the import may yet fail.
    private bool Reserve(Node directory, Protection next, bool canNarrow)
    {
        Protection current = directory.Protection;
        if (_narrowed.TryGetValue(directory, out LabelRange reserved))
        {
            return reserved == next.Range;
        }
        bool narrows = current.IsQuarantined || !next.Range.Contains(current.Range);
        if (directory.Pending is not null || (narrows && !canNarrow))
        {
            return false;
        }
        if (narrows)
        {
            _narrowed[directory] = next.Range;
            directory.Pending = request.DryRun ? current : current with { Label = current.Label.Join(next.Label), Ceiling = current.Ceiling.Meet(next.Ceiling) };
        }
        return true;
    }

    private bool ChildrenFit(Node directory) => _volume.NamesIn(directory).Chunk(BatchSize).All(names =>
    {
        call.Peer.Gone.ThrowIfCancellationRequested();
        return call.Locked(() => Array.TrueForAll(names, name => Fits(directory, name)));
    });

    private bool Fits(Node directory, byte[] name)
    {
        Node? child = _volume.Nodes.Resolve(directory, BytePath.Within(name), out _);
        bool fits = child is null || RelabelRules.Fits(call.Policy, Planned(child) ?? child.Protection, _narrowed[directory]);
        _volume.Nodes.Release(child);
        return fits;
    }

    private IEnumerable<ImportProblem> RefuseMisfits(Node[] directories) =>
        call.Locked(() => call.Refusals(directories.Select(directory => (LineOf(directory), (Node?)directory, Decision.Refuse(Rule.ChildrenOutside))), request.DryRun))
            .Select(problem => problem with { Error = "the directory holds objects that would fall outside its new label or ceiling; give them rows too" });

    private ImportResult Commit()
    {
        // The gate has been open since the first plan, so everything is decided afresh.
        call.Peer.Gone.ThrowIfCancellationRequested();
        if (Plan(canNarrow: false) is [_, ..] problems)
        {
            return new ImportResult { Problems = problems };
        }
        Step[] steps = [.. _plan.Where(step => step.Value.Result is not null).Select(step => new Step(step.Key, step.Value))];
        Errno error = _volume.Enforcer.Enact(call.Caller, steps);
        if (error is not (Errno.None or Enforcer.Restart) && !call.Caller.Refusal.Allowed && FirstBusy(steps) is { } busy)
        {
            return new ImportResult { Problems = [new(LineOf(busy), ControlFailure.Refused, call.Failure(error, call.Caller.Refusal).Message)] };
        }
        call.Check(error);
        return Summary();
    }

    // The row at which an open file first stands in the way.
    private Node? FirstBusy(Step[] steps)
    {
        var flows = new FlowPlan(call.Caller.Job, call.Policy);
        return Array.Find(steps, step => !flows.Add(step.Node, step.Decision).Verdict.Allowed).Node;
    }

    private ImportResult Summary()
    {
        Node[] changed = [.. _plan.Keys.Where(node => Planned(node) is not null)];
        return new ImportResult(changed.Length, _plan.Count - changed.Length) { Changes = request.DryRun ? Array.ConvertAll(changed, Describe) : [] };
    }

    private ImportChange Describe(Node node)
    {
        (Protection before, Protection after) = (node.Protection, Planned(node)!);
        return new ImportChange(LineOf(node), Text(before), Text(after));

        string Text(Protection protection) => _volume.Describe(protection)
            + (before.Ceiling == after.Ceiling || protection.IsQuarantined ? "" : $" ceiling={call.Format(protection.Ceiling)}")
            + (before.Integrity == after.Integrity ? "" : $" integrity={call.Policy.Integrity.Format(protection.Integrity)}");
    }
}
