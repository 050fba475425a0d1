using LabelFs.Policy;

namespace LabelFs.Unit.Tests;

/// <summary>Example accounts and random ACDs over few enough ids that entries overlap.</summary>
internal sealed class AcdSamples : IAccounts
{
    public const uint Owner = 1, Alice = 2, Jim = 3, Dotted = 4, Stranger = 5;
    public const uint Staff = 10, Acct = 11, Payroll = 12;

    private static readonly Dictionary<string, uint> Users = new() { ["olive"] = Owner, ["alice"] = Alice, ["jim"] = Jim, ["jim.acct"] = Dotted };
    private static readonly Dictionary<string, uint> Groups = new() { ["staff"] = Staff, ["acct"] = Acct, ["payroll"] = Payroll };

    private static readonly AcdWho[] Whos =
    [
        AcdWho.Owner, AcdWho.OwningGroup, AcdWho.Everyone, AcdWho.GroupMask, AcdWho.User(Owner), AcdWho.User(Alice), AcdWho.User(Jim),
        new(AcdWhoKind.UserInGroup, Alice, Payroll), new(AcdWhoKind.UserInGroup, Jim, Acct), new(AcdWhoKind.UserInGroup, Jim, Staff),
        AcdWho.Group(Staff), AcdWho.Group(Acct), AcdWho.Group(Payroll),
    ];

    public static AcdSamples Accounts { get; } = new();

    public static Ownership Ownership { get; } = new(Owner, Staff);

    /// <summary>Before, between and after the expiries of <see cref="Next"/>.</summary>
    public static long[] Times { get; } = [0, 100, 200];

    public static AcdCaller[] Callers { get; } =
    [
        new(0),
        .. from uid in new[] { Owner, Alice, Jim, Stranger }
           from subset in Enumerable.Range(0, 8)
           select new AcdCaller(uid, [.. new[] { Staff, Acct, Payroll }.Where((_, bit) => (subset & (1 << bit)) != 0)]),
    ];

    public static Acd File(string text) => Acd.Parse(text, directory: false, Accounts);

    public static Acd Directory(string text) => Acd.Parse(text, directory: true, Accounts);

    public static IEnumerable<Acd> Many(int seed, int count = 3000)
    {
        var random = new Random(seed);
        return Enumerable.Range(0, count).Select(_ => Next(random));
    }

    public static PosixAcl NextPosix(Random random)
    {
        uint Bits() => (uint)random.Next(8);
        SortedList<uint, uint> Some(params uint[] ids) => new(ids.Where(_ => random.Next(2) == 0).ToDictionary(id => id, _ => Bits()));
        return random.Next(4) == 0
            ? PosixAcl.FromMode((uint)random.Next(512))
            : new PosixAcl(Bits(), Bits(), Bits(), Bits(), Some(Alice, Jim), Some(Staff, Acct, Payroll));
    }

    public uint? FindUser(string name) => Users.TryGetValue(name, out uint uid) ? uid : null;

    public uint? FindGroup(string name) => Groups.TryGetValue(name, out uint gid) ? gid : null;

    public string UserName(uint uid) => Users.FirstOrDefault(user => user.Value == uid).Key;

    public string GroupName(uint gid) => Groups.FirstOrDefault(group => group.Value == gid).Key;

    private static Acd Next(Random random)
    {
        bool directory = random.Next(2) == 0;
        int sparseness = random.Next(2, 5);
        var acd = new Acd(
            Whos.Where(_ => random.Next(sparseness) == 0).Select(who => new AcdEntry(
                who,
                random.Next(5) == 0 ? AcdModes.None : (AcdModes)random.Next(1024) & AcdModeTable.All(directory),
                random.Next(8) == 0 ? 100 * random.Next(1, 3) : null)),
            directory);
        return random.Next(20) == 0 ? acd.Release() : acd;
    }
}
