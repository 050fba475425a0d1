using LabelFs.Control;
using LabelFs.Linux;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>A change to one user, checked as text but not yet decided.</summary>
internal sealed record UserEdit(uint Uid, Func<User, User> Apply, bool Removes = false);

/// <summary>The <c>user</c> commands.</summary>
internal static class UserHandlers
{
    public static void Map(CommandMap map)
    {
        map.Map(UserMessages.Set, (call, request) => Change(call, Parse(call.Policy, request), request.Kill));
        map.Map(UserMessages.Remove, Remove);
        map.Map(UserMessages.Enable, (call, request) =>
            Change(call, new UserEdit(call.UserNamed(request.User), user => user with { IsSuspended = false, Violations = 0 }), kill: false).User);
        map.Map(UserMessages.Show, Show);
        map.Map(UserMessages.List, (call, _) => List(call));
    }

    public static UserEdit Parse(SitePolicy policy, UserSetRequest request)
    {
        IAccounts accounts = CommandCall.Accounts;
        uint uid = accounts.ParseUser(request.User);
        Label? clearance = request.Clearance is null ? null : policy.Labels.Parse(request.Clearance);
        Label? floor = request.Floor is null ? null : policy.Labels.Parse(request.Floor);
        Label? integrity = request.Integrity is null ? null : policy.Integrity.Parse(request.Integrity);
        PrivilegeSet grant = request.Grant is null ? PrivilegeSet.Empty : PrivilegeSet.Parse(request.Grant, accounts);
        PrivilegeSet revoke = request.Revoke is null ? PrivilegeSet.Empty : PrivilegeSet.Parse(request.Revoke, accounts);
        if (grant.Except(revoke) != grant)
        {
            throw new InputException("a privilege cannot be both granted and revoked");
        }
        if (new[] { clearance, floor }.FirstOrDefault(label => label is not null && policy.IsSwitchedOff(label)) is { } off)
        {
            throw new InputException($"{policy.Labels.Format(off)} has a category that the policy has switched off");
        }
        return new UserEdit(uid, user =>
        {
            User next = user with
            {
                Clearance = clearance ?? user.Clearance,
                Floor = floor ?? user.Floor,
                Integrity = integrity ?? user.Integrity,
                Privileges = user.Privileges.Union(grant).Except(revoke),
                CommandPrivileges = user.CommandPrivileges.Except(revoke),
            };
            return next.Clearance.Dominates(next.Floor) ? next : throw new InputException(
                $"the floor {policy.Labels.Format(next.Floor)} would be above the clearance {policy.Labels.Format(next.Clearance)}");
        });
    }

    /// <summary>Makes all of the edits, each for another user, or none. Call it inside <see cref="CommandCall.Change{T}"/>.</summary>
    public static List<User> Commit(CommandCall call, IReadOnlyList<UserEdit> edits)
    {
        (Volume volume, JobTable jobs) = (call.Volume, call.Volume.Jobs);
        call.Require(JobRules.ChangeUsers(call.Subject));
        List<User> users = [.. edits.Select(edit => edit.Apply(jobs.UserOf(edit.Uid)))];
        List<User> administrators = [.. users.UnionBy(jobs.Users, user => user.Uid).Where(user => user.IsAdministrator)];
        users.ForEach(next => call.Require(JobRules.ChangeUser(call.Subject, jobs.UserOf(next.Uid), next, administrators)));

        // A higher floor is a rise like any other, and takes the job's open files with it.
        Step[] rises = [.. users.Select(user => (Job: jobs.Find(user.Uid), Start: user.StartWithin(call.Policy.Limits)))
            .Where(rise => rise.Job?.Label.Dominates(rise.Start) == false)
            .Select(rise => new Step(null, Decision.Allow with { Rise = rise.Start }, rise.Job))];
        call.Check(volume.Enforcer.Enact(call.Caller, rises, alongside: () =>
        {
            foreach ((UserEdit edit, User next) in edits.Zip(users))
            {
                Save(call, edit, next, keepsJob: !Array.Exists(rises, rise => rise.Riser?.Uid == next.Uid));
            }
        }));
        jobs.Update(users.Where((_, i) => !edits[i].Removes));
        jobs.Update(users.Where((_, i) => edits[i].Removes), enrolled: false);
        return users;
    }

    private static void Save(CommandCall call, UserEdit edit, User next, bool keepsJob)
    {
        VolumeStore store = call.Volume.Store;
        if (edit.Removes)
        {
            store.Users.Delete(next.Uid);
            store.Roles.UnassignAll(next.Uid);
        }
        else
        {
            store.Users.Save(next);
        }
        if (keepsJob && call.Volume.Jobs.Find(next.Uid) is { } job)
        {
            // A job at its floor has no row, and must not drop with the floor at the next mount.
            store.Jobs.Save(job.Row);
        }
        call.Volume.Recorder.Append(call.Volume.Recorder.Draft(call.Caller, TrailEvents.User) with
        {
            Before = call.Volume.Jobs.UserOf(next.Uid).Clearance,
            After = next.Clearance,
            Privilege = "admin",
            Detail = $"uid {next.Uid}: " + (edit.Removes ? "removed"
                : $"floor {call.Format(next.Floor)}, integrity {call.Policy.Integrity.Format(next.Integrity)}, privileges {(next.AllPrivileges.IsEmpty ? "none" : next.AllPrivileges)}"),
        });
    }

    private static UserChange Remove(CommandCall call, UserRemoveRequest request) => Change(
        call,
        new UserEdit(call.UserNamed(request.User), user => call.Volume.Jobs.IsEnrolled(user.Uid) ? new User(user.Uid) : throw new InputException($"{request.User} is not enrolled"), Removes: true),
        request.Kill);

    private static UserChange Change(CommandCall call, UserEdit edit, bool kill)
    {
        User user = call.Change(() => Commit(call, [edit])[0]);
        return new UserChange(Describe(call, user), Holders(call, user, kill));
    }

    public static List<Holder> Holders(CommandCall call, User user, bool kill)
    {
        Volume volume = call.Volume;
        Dictionary<ulong, (string? Path, string? Label)> files = call.Locked(() => volume.Jobs.All.Where(job => job.Uid == user.Uid)
            .SelectMany(job => JobRules.FlowsAbove(job, user.Clearance)).Select(flow => ((Flow)flow).Node).Distinct()
            .ToDictionary(node => node.Inode, node => ObjectRules.See(call.Subject, node.Target).Allowed
                ? (FileText.Escape(volume.Nodes.PathOf(node).Span), call.Format(node.Protection.Label))
                : ((string?)null, (string?)null)));
        if (files.Count == 0)
        {
            return [];
        }

        List<Holder> holders = [];
        HashSet<(HostProcess, ulong)> seen = [];

        // A holder may fork while the others are being ended.
        for (int before = -1; before < holders.Count && (before < 0 || kill);)
        {
            before = holders.Count;
            foreach ((HostProcess process, HeldFile file) in Holdings.Of(user.Uid, volume.Device).Files)
            {
                if (files.TryGetValue(file.Inode, out (string? Path, string? Label) held) && seen.Add((process, file.Inode)))
                {
                    string program = FileText.Escape(process.ReadProgram(new byte[4096]));
                    holders.Add(new Holder(process.Pid, program, held.Path, held.Label, kill && process.Kill() is Errno.None or Errno.ESRCH));
                }
            }
        }
        return holders;
    }

    private static UserInfo Show(CommandCall call, UserRequest request)
    {
        uint uid = call.UserNamed(request.User);
        return Describe(call, call.Locked(() =>
        {
            call.Require(JobRules.Inspect(call.Subject, uid));
            return call.Volume.Jobs.UserOf(uid);
        }));
    }

    private static UserInfo[] List(CommandCall call) =>
    [
        .. call.Locked(() =>
        {
            call.Require(JobRules.InspectAll(call.Subject));
            return call.Volume.Jobs.Users.OrderBy(user => user.Uid).ToList();
        }).Select(user => Describe(call, user)),
    ];

    private static UserInfo Describe(CommandCall call, User user) => new(
        CommandCall.Accounts.FormatUser(user.Uid), user.Uid, call.Locked(() => call.Volume.Jobs.IsEnrolled(user.Uid)),
        user.Clearance == Label.Top ? call.FormatBound(user.Clearance) : call.Format(user.Clearance), call.Rank(user.Clearance), call.Format(user.Floor),
        call.FormatIntegrity(user.Integrity), user.AllPrivileges.Names(CommandCall.Accounts), call.Locked(() => call.Volume.Store.Roles.NamesOf(user.Uid)),
        user.IsSuspended, user.Violations);
}
