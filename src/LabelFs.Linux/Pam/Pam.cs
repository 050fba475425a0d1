using System.Runtime.InteropServices;

namespace LabelFs.Linux;

/// <summary>Checks a user's password through libpam.</summary>
public static unsafe partial class Pam
{
    private const string Library = "libpam.so.0";
    private const int Success = 0;
    private const int BufferError = 5;
    private const int ConversationError = 19;
    private const int DisallowEmptyPassword = 1;
    private const int TerminalItem = 3;
    private const int RequestingUserItem = 8;
    private const int PromptEchoOff = 1;
    private const int PromptEchoOn = 2;

    /// <summary>
    /// Runs the service's <c>auth</c> stack, then its <c>account</c> stack, which is where ageing applies.
    /// Blocks for as long as the modules do.
    /// </summary>
    /// <param name="configDirectory">Used in place of /etc/pam.d, if given.</param>
    /// <returns>Null if the user is admitted, else PAM's reason.</returns>
    public static string? Refusal(string service, string user, ReadOnlySpan<byte> password, string? terminal, string? configDirectory)
    {
        if (password.Contains((byte)0))
        {
            return "a password cannot contain a zero byte";
        }
        fixed (byte* bytes = password)
        {
            var dialogue = new Dialogue(bytes, password.Length);
            using var handle = new GCHandle<Dialogue>(dialogue);
            var conversation = new Conversation { Converse = &Converse, Data = GCHandle<Dialogue>.ToIntPtr(handle) };
            try
            {
                return Run(service, user, &conversation, terminal, configDirectory) is { } reason
                    ? string.Join(" ", dialogue.Notices.Prepend(dialogue.Notices.Count > 0 ? reason + ":" : reason))
                    : null;
            }
            catch (TypeLoadException)
            {
                return "Linux-PAM 1.4 or later (libpam.so.0) is not installed";
            }
        }
    }

    private static string? Run(string service, string user, Conversation* conversation, string? terminal, string? configDirectory)
    {
        int status = Start(service, user, conversation, configDirectory, out nint pam);
        if (status != Success)
        {
            return $"the PAM service '{service}' could not be started";
        }
        status = SetItem(pam, RequestingUserItem, user);
        status = status == Success && terminal is not null ? SetItem(pam, TerminalItem, terminal) : status;
        status = status == Success ? Authenticate(pam, DisallowEmptyPassword) : status;
        status = status == Success ? CheckAccount(pam, DisallowEmptyPassword) : status;
        string? reason = status == Success ? null : Marshal.PtrToStringUTF8(ErrorText(pam, status)) ?? "refused";
        _ = End(pam, status);
        return reason;
    }

    // PAM frees the responses, so they come from the C heap.
    [UnmanagedCallersOnly]
    private static int Converse(int count, Message** messages, Response** responses, nint data)
    {
        Dialogue dialogue = GCHandle<Dialogue>.FromIntPtr(data).Target;
        int prompt = -1;
        for (int i = 0; i < count; i++)
        {
            if (messages[i]->Style is not (PromptEchoOff or PromptEchoOn))
            {
                dialogue.Notices.Add(Marshal.PtrToStringUTF8(messages[i]->Text) ?? "");
            }
            else if (messages[i]->Style == PromptEchoOn || prompt >= 0)
            {
                // An echoed answer may be logged, and there is only the one password to give.
                return ConversationError;
            }
            else
            {
                prompt = i;
            }
        }
        try
        {
            *responses = (Response*)NativeMemory.AllocZeroed((nuint)count, (nuint)sizeof(Response));
            if (prompt >= 0)
            {
                (*responses)[prompt].Text = (byte*)NativeMemory.AllocZeroed((nuint)dialogue.Length + 1);
                NativeMemory.Copy(dialogue.Password, (*responses)[prompt].Text, (nuint)dialogue.Length);
            }
            return Success;
        }
        catch (OutOfMemoryException)
        {
            return BufferError;
        }
    }

    [LibraryImport(Library, EntryPoint = "pam_start_confdir", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Start(string service, string user, Conversation* conversation, string? directory, out nint pam);

    [LibraryImport(Library, EntryPoint = "pam_set_item", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int SetItem(nint pam, int item, string value);

    [LibraryImport(Library, EntryPoint = "pam_authenticate")]
    private static partial int Authenticate(nint pam, int flags);

    [LibraryImport(Library, EntryPoint = "pam_acct_mgmt")]
    private static partial int CheckAccount(nint pam, int flags);

    [LibraryImport(Library, EntryPoint = "pam_strerror")]
    private static partial nint ErrorText(nint pam, int status);

    [LibraryImport(Library, EntryPoint = "pam_end")]
    private static partial int End(nint pam, int status);

    [StructLayout(LayoutKind.Sequential)]
    private struct Conversation
    {
        public delegate* unmanaged<int, Message**, Response**, nint, int> Converse;
        public nint Data;
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct Message
    {
        public int Style;
        public nint Text;
    }

    [StructLayout(LayoutKind.Sequential)]
    private struct Response
    {
        public byte* Text;
        public int Unused;
    }

    private sealed class Dialogue(byte* password, int length)
    {
        public byte* Password => password;

        public int Length => length;

        public List<string> Notices { get; } = [];
    }
}
