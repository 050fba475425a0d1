using LabelFs.Control;
using LabelFs.Linux;
using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary>An import reports all of its faulty rows together, so that the file can be mended in one go.</summary>
internal static class ImportProblems
{
    public static void Collect(this List<ImportProblem> problems, int line, Action check)
    {
        try
        {
            check();
        }
        catch (Exception error) when (error is InputException or ControlException)
        {
            problems.Add(new ImportProblem(line, (error as ControlException)?.Kind ?? ControlFailure.BadInput, error.Message));
        }
    }

    /// <summary>Explains each refusal and records the first, since the import is one attempt. Call it under the gate.</summary>
    public static List<ImportProblem> Refusals(this CommandCall call, IEnumerable<(int Line, Node? Node, Decision Decision)> rows, bool dryRun)
    {
        List<ImportProblem> problems = [];
        foreach ((int line, Node? node, Decision decision) in rows.Where(row => !row.Decision.Allowed))
        {
            Errno error = dryRun || problems.Count > 0 ? Enforcer.ErrnoOf(decision.Rule) : call.Volume.Enforcer.Refuse(call.Caller, node, decision);
            ControlException failure = call.Failure(error, decision);
            problems.Add(new ImportProblem(line, failure.Kind, failure.Message));
        }
        return problems;
    }
}
