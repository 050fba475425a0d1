using LabelFs.Control;
using LabelFs.Formats;
using LabelFs.Policy;

namespace LabelFs.Daemon;

/// <summary><c>user import</c>: many <c>user set</c> commands in one commit.</summary>
internal sealed class UserImport(CommandCall call, UserImportRequest request)
{
    private readonly List<ImportProblem> _problems = [];
    private readonly Dictionary<uint, (int Line, UserEdit Edit)> _edits = [];

    public ImportResult Run()
    {
        // First, because looking up many accounts is slow.
        call.Locked(() => call.Require(JobRules.ChangeUsers(call.Subject)));
        if (request.Rows.Count > UserCsv.MostRows)
        {
            throw new InputException($"there are more rows than the limit of {UserCsv.MostRows}");
        }
        foreach (UserImportRow row in request.Rows)
        {
            _problems.Collect(row.Line, () => Add(row));
        }

        List<User> changed = [];
        ImportResult result = call.Change(() => Commit(out changed));
        return result with { Holders = [.. changed.SelectMany(user => UserHandlers.Holders(call, user, request.Kill))] };
    }

    private void Add(UserImportRow row)
    {
        UserEdit edit = UserHandlers.Parse(call.Policy, new UserSetRequest(row.User, row.Clearance, row.Floor, row.Integrity, row.Grant, row.Revoke));
        if (!_edits.TryAdd(edit.Uid, (row.Line, edit)))
        {
            throw new InputException($"this user is on line {_edits[edit.Uid].Line} already");
        }
    }

    private ImportResult Commit(out List<User> changed)
    {
        JobTable jobs = call.Volume.Jobs;
        List<ImportProblem> problems = [.. _problems];
        List<(int Line, UserEdit Edit, User Next)> changes = [];
        foreach ((int line, UserEdit edit) in _edits.Values)
        {
            problems.Collect(line, () => changes.Add((line, edit, edit.Apply(jobs.UserOf(edit.Uid)))));
        }
        changes.RemoveAll(change => jobs.IsEnrolled(change.Next.Uid) && change.Next == jobs.UserOf(change.Next.Uid));

        List<User> administrators = [.. changes.Select(change => change.Next).UnionBy(jobs.Users, user => user.Uid).Where(user => user.IsAdministrator)];
        problems.AddRange(call.Refusals(
            changes.Select(change => (change.Line, (Node?)null, JobRules.ChangeUser(call.Subject, jobs.UserOf(change.Next.Uid), change.Next, administrators))),
            request.DryRun));

        changed = problems.Count > 0 || request.DryRun ? [] : UserHandlers.Commit(call, changes.ConvertAll(change => change.Edit));
        return problems.Count > 0 ? new ImportResult { Problems = problems } : new ImportResult(changes.Count, _edits.Count - changes.Count)
        {
            Changes = request.DryRun ? changes.ConvertAll(change => Describe(change.Line, change.Next)) : [],
        };
    }

    private ImportChange Describe(int line, User next)
    {
        User before = call.Volume.Jobs.UserOf(next.Uid);
        return new ImportChange(line, call.Volume.Jobs.IsEnrolled(next.Uid) ? Text(before) : "not enrolled", Text(next));

        string Text(User user) => call.Format(user.Clearance)
            + (before.Floor == next.Floor ? "" : $" floor={call.Format(user.Floor)}")
            + (before.Integrity == next.Integrity ? "" : $" integrity={call.Policy.Integrity.Format(user.Integrity)}")
            + (before.AllPrivileges == next.AllPrivileges ? "" : $" privileges={(user.AllPrivileges.IsEmpty ? "none" : user.AllPrivileges)}");
    }
}
